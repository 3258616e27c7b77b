"""What terminals hear on the realistic radio: the serving cell and its best neighbours."""

from collections.abc import Collection
from typing import Any

import numpy as np

from mihlab.records.result import Result
from networks.radio import Ints
from terminals.world import NONE, World

NEIGHBOURS = 3
MAX_VALUES = 1_500_000
MAX_SAMPLES = 2_000
MAX_EVENTS = 150
"""Handovers of one terminal, and as many failures."""


class Signals:
    """Whenever the samples outgrow their limits, every other one goes."""

    def __init__(self, world: World, rows: Ints) -> None:
        self._world, self._rows = world, rows
        self._element_db = np.array([cell.spec.element_db for cell in world.cells])
        self.samples: list[tuple[float, Ints]] = []
        """Each has columns by terminal: the cells, their signals and the SINR, in 0.1 dB."""
        self.stride, self._seen = 1, 0

    def sample(self, now: float) -> None:
        if self._seen % self.stride == 0:
            self.samples.append((round(now, 6), heard := self._heard()))
            if len(self.samples) > min(MAX_VALUES // max(heard.size, 1), MAX_SAMPLES):
                self.samples, self.stride = self.samples[::2], 2 * self.stride
        self._seen += 1

    def _heard(self) -> Ints:
        """The serving cell is first, or NONE. Neighbours go by SINR, which suits any technology."""
        world, rows = self._world, self._rows
        near, links, each = world.field.near[rows], world.links, np.arange(len(rows))[:, None]
        if world.meter:
            dbm = world.meter.filtered_dbm[rows]
        else:
            dbm = _db(links.received_mw[rows]) - self._element_db[near]
        sinr, own = links.sinr[rows], near == world.serving[rows, None]
        others = links.covered[rows] & ~own & ~np.isnan(dbm) & world.motion.present[rows, None]
        best = np.where(others, -sinr, np.inf).argsort(axis=1)[:, :NEIGHBOURS]
        first = own.argmax(axis=1)[:, None]
        real = np.hstack([(own & ~np.isnan(dbm))[each, first], others[each, best]])
        at = each, np.hstack([first, best])
        values = np.where(real, dbm[at], 0), _db(sinr[each, first]) * real[:, :1]
        columns = [np.where(real, near[at], NONE), *(np.rint(10 * x) for x in values)]
        return np.hstack(columns).T.astype(np.int32)


def _db(ratio: Any) -> Any:
    return 10 * np.log10(np.maximum(ratio, 1e-30))


def events(result: Result, terminals: Collection[str]) -> tuple[dict[str, Any], bool]:
    """Each terminal's handovers and failures, which need no trace; and whether any were cut."""
    found: dict[str, Any] = {id: {"handovers": [], "failures": []} for id in terminals}
    columns = {
        "handovers": ("start_s", "end_s", "trigger", "from_cell", "to_cell", "outcome", "cause"),
        "failures": ("time_s", "cell", "cause", "kind", "sinr_db"),
    }
    cut = False
    for name, keys in columns.items():
        for row in getattr(result, name):
            if own := found.get(row["terminal"]):
                if len(own[name]) < MAX_EVENTS:
                    own[name].append([row[key] for key in keys])
                else:
                    cut = True
    return found, cut
