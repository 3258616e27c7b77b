"""The runs of a comparison, each checked before any is made."""

import hashlib
import os
from pathlib import Path
from typing import Any

from mihlab.experiments.compare.grid import Grid, Point
from mihlab.experiments.compare.inputs import Inputs, Source
from mihlab.experiments.compare.metrics import rank
from mihlab.scenario import files
from mihlab.scenario.model import Scenario
from mihlab.support.errors import InputError

MAX_RUNS = 100_000
MAX_VALUES = 20_000_000
MODEL = "signalling.model"
_LAST_SEED = 2**63 - 1


class Plan:
    def __init__(self, source: Source, grid: Grid, fixed: dict[str, Any], plugin: object) -> None:
        self.source, self.grid, self.fixed = source, grid, fixed
        self._check_options()
        self.inputs = Inputs.at(source, plugin)
        # Messages name a file as it was typed. The user's own object is never touched.
        self._plugin = plugin if isinstance(plugin, str) else self.inputs.fresh_plugin()
        self.fingerprints: dict[Point, str] = {}
        self.own_metrics: dict[Point, tuple[str, ...]] = {}
        """Points can differ in their levels, groups and windows."""
        self.ideal = set[Point]()
        seen: dict[bytes, Point] = {}
        levels, warmups, lists = set[int](), set[float](), dict[object, tuple[str, ...]]()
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
            self.ideal.update([point] * scenario.ideal)
            self.fingerprints[point] = self.inputs.fingerprint(self.settings(point), scenario)
            self.own_metrics[point] = lists.setdefault(names := tuple(scenario.metrics), names)
        self.loaded = hashlib.sha256(b"".join(seen)).hexdigest()
        """Of the scenarios as loaded, and so of the cell lists and traces that they name."""
        self.checksum = self.inputs.checksum(scenario)
        self.levels = sorted(levels)
        self.metrics = sorted(dict.fromkeys(n for each in lists.values() for n in each), key=rank)
        self.warmup_s = warmups.pop() if len(warmups) == 1 else None
        self.first_seed = scenario.seed

    @property
    def name(self) -> str:
        return Path(self.inputs.file_name).stem

    @property
    def most_seeds(self) -> int:
        runs = min(MAX_RUNS, MAX_VALUES // len(self.metrics))
        return runs // len(self.grid.points)

    def check_seeds(self, option: str, seeds: int) -> None:
        if not 1 <= seeds <= self.most_seeds:
            raise InputError(
                f"{option} {seeds}: it is out of range. Use 1 to {self.most_seeds:,}, which makes "
                f"at most {MAX_RUNS:,} runs and {MAX_VALUES:,} values."
            )
        if self.first_seed + seeds - 1 > _LAST_SEED:
            raise InputError(f"{option}: they would pass {_LAST_SEED}. Start at a lower --seed.")

    def settings(self, point: Point) -> dict[str, Any]:
        return self.fixed | {key: value.data for key, value in self.grid.values(point).items()}

    def could_be_ideal(self, point: Point) -> bool:
        """It has messages, which neither the options nor its keys ask for."""
        if point in self.ideal or MODEL in self.settings(point):
            return False
        try:
            self.inputs.load(self.settings(point) | {MODEL: "ideal"})
        except InputError:
            return False
        return True

    def _check_options(self) -> None:
        for key in self.grid.keys:
            if key in self.fixed:
                raise InputError(f"--vary {key}: another option sets it too. Keep one of the two.")
        if not isinstance(self.source, str):
            return
        path = files.find(self.source)
        if os.path.exists(path) and not path.is_file():  # noqa: PTH110
            raise InputError(f"{path}: every run reads it, so it cannot be a pipe. Name a file.")

    def _load(self, point: Point) -> Scenario:
        try:
            return files.load(self.source, self.settings(point), "--vary", plugin=self._plugin)
        except InputError as error:
            text = str(error)
        try:
            files.load(self.source, self.fixed, "--vary", plugin=self._plugin)
            everywhere = False
        except InputError as error:
            everywhere = str(error) == text
        if any(text.startswith((f"--vary {key}:", f"--vary {key}.")) for key in self.fixed):
            text = text.replace("--vary", "--set", 1)
        raise InputError(text if everywhere else f"{text} This is at {self.grid.describe(point)}.")
