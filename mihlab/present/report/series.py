"""The world over time: thinned in memory for the report, or whole as CSV files."""

import csv
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import chain, islice, repeat, zip_longest
from pathlib import Path
from random import Random
from typing import NamedTuple, TextIO

import numpy as np

from mihlab.engines.watchers import Stage, Watcher
from mihlab.present.report.signals import Signals
from networks.radio import Bools, Ints
from terminals.world import NONE, World

MAX_FOLLOWED = 400
MAX_BANDS = 6
MAX_VALUES = 1_200_000
"""In all samples together."""

TRACK = ("x", "y", "level", "cell", "signal", "units")
"""Metres and dBm are in hundredths. The level is 0 while a terminal is absent."""


class Sample(NamedTuple):
    time_s: float
    tracks: Ints
    """``TRACK`` by terminal."""
    load: Ints
    """Units, by cell and band of levels."""
    up: Bools


def _tracks(world: World, rows: Ints) -> Ints:
    cell, present = world.serving[rows], getattr(world.motion, "present", None)
    served, level = cell != NONE, world.level[rows]
    x, y = np.rint(100 * world.motion.position[rows].T)
    signal = np.where(served, np.rint(100 * world.serving_signal(rows)[0]), 0)
    level = level if present is None else level * present[rows]
    return np.array([x, y, level, cell, signal, (world.held + world.extra)[rows] * served]).astype(
        np.int64
    )


def _load(world: World, tops: Ints) -> Ints:
    """``tops`` has the highest level of each band."""
    rows, shape = (world.serving != NONE).nonzero()[0], (len(world.cells), len(tops))
    bins = world.serving[rows] * len(tops) + tops.searchsorted(world.level[rows])
    return (
        np.bincount(bins, (world.held + world.extra)[rows], math.prod(shape))
        .astype(np.int64)
        .reshape(shape)
    )


def _spread(ids: Sequence[str], most: int) -> list[str]:
    """Some of every group, so that a few responders are not lost in a crowd."""
    groups = defaultdict[str, list[str]](list)
    for id in Random(0).sample(ids, len(ids)):
        group, _, number = id.rpartition("-")
        groups[group if number.isdigit() else ""].append(id)
    chosen = set(islice(filter(None, chain.from_iterable(zip_longest(*groups.values()))), most))
    return [id for id in ids if id in chosen]


class Series(Watcher):
    """Whenever the samples outgrow MAX_VALUES, every other one goes."""

    def begin(self, stage: Stage) -> None:
        self._world, terminals = stage.radio.world, stage.radio.terminals
        self.cells = [cell.spec for cell in self._world.cells]
        self.terminals = _spread(list(terminals), MAX_FOLLOWED)
        self._rows = np.array([terminals[id].row for id in self.terminals], dtype=np.int64)
        self.levels = stage.scenario.levels or [1]
        self.tops = np.array(self.levels[-MAX_BANDS:])
        """The lowest band takes all levels that have none of their own."""
        self._width = len(TRACK) * len(self._rows) + len(self.cells) * (len(self.tops) + 1)
        self._duration_s = stage.scenario.duration_s
        self.samples: list[Sample] = []
        self.stride, self._seen = 1, 0
        self.field, self.rows = self._world.field, {id: x.row for id, x in terminals.items()}
        self.signals: Signals | None = None
        if stage.scenario.realistic and terminals:
            self.signals = Signals(self._world, self._rows)
            if meter := self._world.meter:
                meter.on_result.append(self.signals.sample)

    def sample(self, now: float) -> None:
        if self.signals and not self._world.meter:
            self.signals.sample(now)
        if self._seen % self.stride == 0 or now >= self._duration_s:
            world = self._world
            arrays = _tracks(world, self._rows), _load(world, self.tops), world.radio.up.copy()
            self.samples.append(Sample(round(now, 6), *arrays))
            if len(self.samples) * self._width > MAX_VALUES and now < self._duration_s:
                self.samples, self.stride = self.samples[::2], 2 * self.stride
        self._seen += 1


class SeriesFiles(Watcher):
    """Every terminal, cell and level at every sample."""

    def __init__(self, files: Sequence[TextIO]) -> None:
        self._signal, self._load, *self._more = (csv.writer(x, lineterminator="\n") for x in files)

    def begin(self, stage: Stage) -> None:
        self._world, terminals = stage.radio.world, stage.radio.terminals
        self._ids = np.array(list(terminals), dtype=object)
        self._rows = np.array([each.row for each in terminals.values()], dtype=np.int64)
        self._cells = np.array([*(cell.id for cell in self._world.cells), ""], dtype=object)
        self._levels = stage.scenario.levels
        self._signal.writerow(
            ["time_s", "terminal", "level", "x", "y", "cell", "signal_dbm", "units"]
        )
        self._load.writerow(["time_s", "cell", "level", "units", "capacity_units"])
        if meter := self._world.meter:
            self._more[0].writerow(
                ["time_s", "terminal", "cell", *meter.readings(self._rows)._fields[2:]]
            )
            meter.on_result.append(self._measured)

    def _measured(self, now: float) -> None:
        assert self._world.meter
        rows, cells, *figures = self._world.meter.readings(self._rows)
        values = (np.where(np.isnan(x), np.array(None), x.round(2) + 0.0) for x in figures)
        columns = self._ids[rows], self._cells[cells], *values
        self._more[0].writerows(zip(repeat(round(now, 6)), *(x.tolist() for x in columns)))

    def sample(self, now: float) -> None:
        time_s, tracks = repr(round(now, 6)), _tracks(self._world, self._rows)
        present = tracks[TRACK.index("level")] > 0
        x, y, level, cell, signal, units = tracks[:, present]
        dbm = np.where(cell == NONE, np.array(None), signal / 100)
        columns = self._ids[present], level, x / 100, y / 100, self._cells[cell], dbm, units
        self._signal.writerows(zip(repeat(time_s), *(column.tolist() for column in columns)))
        load = _load(self._world, np.array(self._levels)).tolist()
        self._load.writerows(
            (time_s, each.id, k, held, each.spec.capacity_units)
            for each, by_level in zip(self._world.cells, load, strict=True)
            for k, held in zip(self._levels, by_level, strict=True)
        )


def series_names(measured: bool) -> tuple[str, ...]:
    return "signal.csv", "load.csv", *("measurements.csv",) * measured


@contextmanager
def series_files(folder: Path, measured: bool) -> Iterator[SeriesFiles]:
    with ExitStack() as stack:
        paths = [folder / name for name in series_names(measured)]
        yield SeriesFiles(
            [stack.enter_context(x.open("w", encoding="utf-8", newline="")) for x in paths]
        )
