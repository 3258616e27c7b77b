"""The runs of a comparison, each checked before any is made."""

import hashlib
import inspect
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mihlab.experiments.compare.grid import Grid, Point
from mihlab.scenario import files
from mihlab.scenario.metrics import metric_names
from mihlab.scenario.model import Scenario
from mihlab.scenario.plugins.loading import Plugin
from mihlab.support.errors import InputError

MAX_RUNS = 100_000
MAX_VALUES = 20_000_000
_LAST_SEED = 2**63 - 1


@dataclass(frozen=True)
class Inputs:
    """The files that every run reads, under names that hold in any working folder."""

    source: str
    plugin: str | None
    checksum: str

    def load(self, settings: Mapping[str, Any]) -> Scenario:
        scenario = files.load(self.source, settings, plugin=self.plugin)
        if _checksum(self.source, scenario.plugin) != self.checksum:
            raise InputError(
                f"{self.source}: it or its plug-in has changed since the comparison began. Run "
                "the command again."
            )
        return scenario


class Plan:
    def __init__(
        self, source: str, grid: Grid, fixed: dict[str, Any], seeds: int, plugin: str | None
    ) -> None:
        self.source, self.grid, self.fixed, self.plugin = source, grid, fixed, plugin
        self._check_options(seeds)
        seen: dict[bytes, Point] = {}
        levels, warmups = set[int](), set[float]()
        packets = power = False
        for point in grid.points:
            scenario = self._load(point)
            digest = hashlib.sha256(scenario.model_dump_json().encode()).digest()
            if (twin := seen.setdefault(digest, point)) != point:
                raise InputError(
                    f"--vary: {grid.describe(twin)} and {grid.describe(point)} give the same "
                    "scenario. Remove a repeated value, or a key that replaces another."
                )
            levels.update(scenario.levels)
            warmups.add(scenario.warmup_s)
            packets, power = packets or bool(scenario.data), power or bool(scenario.energy)
        self.loaded = hashlib.sha256(b"".join(seen)).hexdigest()
        """Of the scenarios as loaded, and so of the cell lists and traces that they name."""
        self.levels = sorted(levels)
        self.metrics = metric_names(self.levels, packets=packets, power=power)
        self.warmup_s = warmups.pop() if len(warmups) == 1 else None
        self.seeds = range(scenario.seed, scenario.seed + seeds)
        self._check_size()
        named = not os.path.isfile(source)  # noqa: PTH113  (as files.find decides)
        self.inputs = Inputs(
            source if named else str(Path(source).absolute()),
            str(Path(plugin).absolute()) if plugin and plugin.endswith(".py") else plugin,
            _checksum(source, scenario.plugin),
        )

    @property
    def runs(self) -> int:
        return len(self.grid.points) * len(self.seeds)

    def settings(self, point: Point) -> dict[str, Any]:
        return self.fixed | {key: value.data for key, value in self.grid.values(point).items()}

    def _check_options(self, seeds: int) -> None:
        most = MAX_RUNS // len(self.grid.points)
        if not 1 <= seeds <= most:
            raise InputError(
                f"--seeds {seeds}: it is out of range. Use 1 to {most:,}, which makes at most "
                f"{MAX_RUNS:,} runs."
            )
        for key in self.grid.keys:
            if key in self.fixed:
                raise InputError(f"--vary {key}: another option sets it too. Keep one of the two.")
        path = files.find(self.source)
        if os.path.exists(path) and not path.is_file():  # noqa: PTH110
            raise InputError(f"{path}: every run reads it, so it cannot be a pipe. Name a file.")

    def _check_size(self) -> None:
        if self.seeds[-1] > _LAST_SEED:
            raise InputError(f"--seeds: they would pass {_LAST_SEED}. Start at a lower --seed.")
        if self.runs * len(self.metrics) > MAX_VALUES:
            raise InputError(
                f"--seeds {len(self.seeds)}: with {len(self.levels):,} levels that makes over "
                f"{MAX_VALUES:,} values. Use fewer seeds or points."
            )

    def _load(self, point: Point) -> Scenario:
        try:
            return files.load(self.source, self.settings(point), "--vary", plugin=self.plugin)
        except InputError as error:
            text = str(error)
        try:
            files.load(self.source, self.fixed, "--vary", plugin=self.plugin)
            everywhere = False
        except InputError as error:
            everywhere = str(error) == text
        if any(text.startswith((f"--vary {key}:", f"--vary {key}.")) for key in self.fixed):
            text = text.replace("--vary", "--set", 1)
        raise InputError(text if everywhere else f"{text} This is at {self.grid.describe(point)}.")


def _checksum(source: str, plugin: Plugin | None) -> str:
    digest = hashlib.sha256(files.find(source).read_bytes())
    for function in filter(None, (plugin.policy, plugin.solver) if plugin else ()):
        with suppress(TypeError, OSError):  # it has no source file
            digest.update(Path(inspect.getfile(inspect.unwrap(function))).read_bytes())
    return digest.hexdigest()
