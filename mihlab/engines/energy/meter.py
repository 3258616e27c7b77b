"""Each cell's energy, summed between the instants at which its state or its load changes."""

import asyncio
from collections.abc import Callable
from functools import partial

import numpy as np

from hoe.decide.arrays import Floats
from mihlab.engines.energy.power import powers, sleepers
from mihlab.engines.watchers import Extension, Stage
from mihlab.records.result import Result
from mihlab.records.summary import rounded
from mihlab.scenario.energy import EnergyTable
from mihlab.scenario.model import Scenario
from networks.cell import Cell


class Meter(Extension):
    def __init__(
        self, scenario: Scenario, table: EnergyTable, run: Callable[[Scenario], Result]
    ) -> None:
        """``run`` is for the baseline: the same movements and calls, with no cell ever asleep.

        Counting the hours asleep would not do: the calls of a sleeping cell cost energy elsewhere,
        and on a macro cell often more than the sleep saves.
        """
        self._run = run
        self._scenario, self._table, count = scenario, table, len(scenario.cells)
        self._since_s, self._asleep = scenario.warmup_s, np.zeros(count, dtype=np.bool_)
        self._asleep_s, self._awake_s = np.zeros(count), np.zeros(count)
        self._sleeps, self._wakes = np.zeros((2, count), dtype=np.int64)
        self._load_since_s, self._full_s = [scenario.warmup_s] * count, [0.0] * count

    def begin(self, stage: Stage) -> None:
        self._world, self._clock = stage.radio.world, asyncio.get_running_loop().time
        self._world.before_change.append(self._count_states)
        for cell in self._world.cells:
            cell.before_change = partial(self._count_load, cell)

    def _within(self, now: float) -> float:
        return min(max(now, self._scenario.warmup_s), self._scenario.duration_s)

    def _count_states(self) -> None:
        """It is called before a cell fails or returns, but just after one sleeps or wakes."""
        now, world = self._clock(), self._world
        up_s = (self._within(now) - self._since_s) * world.radio.up
        self._asleep_s += up_s * self._asleep
        self._awake_s += up_s * ~self._asleep
        asleep = np.array([cell.asleep for cell in world.cells], dtype=np.bool_)
        if now == self._within(now):
            self._sleeps += asleep & ~self._asleep
            self._wakes += self._asleep & ~asleep
        self._since_s, self._asleep = self._within(now), asleep

    def _count_load(self, cell: Cell) -> None:
        now, n, ledger = self._within(self._clock()), cell.index, cell.ledger
        self._full_s[n] += (now - self._load_since_s[n]) * cell.load_units / ledger.capacity
        self._load_since_s[n] = now

    def _used_j(self) -> Floats:
        self._count_states()
        for cell in self._world.cells:
            self._count_load(cell)
        idle_w, load_w, sleep_w = np.array(
            [(each.idle_w, each.load_w, each.sleep_w) for each in powers(self._scenario).values()]
        ).T
        used_j: Floats = idle_w * self._awake_s + load_w * self._full_s + sleep_w * self._asleep_s
        return used_j

    def _baseline_j(self, result: Result, used_j: Floats) -> Floats | None:
        table, warnings = self._table, result.summary["warnings"]
        if table.method == "none":
            return used_j
        if not sleepers(self._scenario):
            warnings.append("no cell is of energy.tiers, so none can sleep")
        if not table.baseline:
            return None
        changes = {"energy": table.model_copy(update={"method": "none"}), "expect": []}
        awake = self._run(self._scenario.model_copy(update=changes))
        lost, lost_awake = (
            each.summary["total"]["blocked"] + each.summary["total"]["dropped"]
            for each in (result, awake)
        )
        if lost > lost_awake:
            warnings.append(
                f"{lost:,} calls were blocked or dropped, and {lost_awake:,} with all cells awake, "
                "so energy.saved_j compares runs that carry unequal traffic"
            )
        return np.array([row["used_j"] for row in awake.cells])

    def amend(self, result: Result) -> None:
        used_j = self._used_j()
        baseline_j = self._baseline_j(result, used_j)
        for n, row in enumerate(result.cells):
            row |= rounded(
                {
                    "used_j": used_j.item(n),
                    "saved_j": None if baseline_j is None else (baseline_j - used_j).item(n),
                    "asleep_s": self._asleep_s.item(n),
                    "sleeps": self._sleeps.item(n),
                    "wakes": self._wakes.item(n),
                }
            )
        used, span_s = float(used_j.sum()), self._scenario.duration_s - self._scenario.warmup_s
        baseline = None if baseline_j is None else float(baseline_j.sum())
        result.summary["energy"] = rounded(
            {
                "used_j": used,
                "baseline_j": baseline,
                "saved_j": None if baseline is None else baseline - used,
                "saved_pct": 100 * (1 - used / baseline) if baseline else None,
                "mean_power_w": used / span_s,
                "mean_cells_asleep": float(self._asleep_s.sum()) / span_s,
                "sleeps": int(self._sleeps.sum()),
                "wakes": int(self._wakes.sum()),
            }
        )
