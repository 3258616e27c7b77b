"""The paper's five metrics, measured from the world and never from the HOE's belief."""

import asyncio
import math
from collections.abc import Iterable, Mapping

import numpy as np

from hoe.decide.arrays import Floats
from hoe.decide.profit import profit
from mihlab.scenario.model import Scenario
from terminals.calls import Call
from terminals.terminal import Terminal
from terminals.world import World

_BUDGET, _FEW = 2000.0, 50
"""Measurements on account of changes. With more than a few calls, each counts for more."""


Sums = dict[int | str, Floats]
"""By level and by a group's id: the numerators and denominators of Eqs. 29 to 32."""
_TERMS = 7


def paper_metrics(parts: Iterable[Floats]) -> dict[str, float | None]:
    """Of some entries of ``Sums`` together."""
    terms = sum(parts, np.zeros(_TERMS)).tolist()
    requested_kbps, served_kbps, lost_kbps, gain, satisfaction, power_mw, quality = terms
    return {
        "profit": ratio(gain, requested_kbps),
        "satisfaction": ratio(satisfaction, requested_kbps),
        "power_mw_per_kbps": ratio(power_mw, served_kbps),
        "signal_quality": ratio(quality, served_kbps),
        "blocked_rate_pct": ratio(100 * lost_kbps, requested_kbps),
    }


def ratio(part: float, whole: float) -> float | None:
    """None where there is nothing to average, since 0 would pass for a measurement."""
    return part / whole if whole else None


class Sampler:
    """Each measurement stands until the next. While the budget lasts, every change gets one."""

    def __init__(
        self,
        world: World,
        terminals: Mapping[str, Terminal],
        demands: dict[Call, None],
        scenario: Scenario,
        group_of: Mapping[str, str],
    ) -> None:
        """``demands`` holds the calls that go on, and the lost ones that are still wanted."""
        self._levels = np.array(levels := scenario.levels)
        self._keys: list[int | str] = [*levels, *scenario.measured_groups]
        places = {key: i for i, key in enumerate(self._keys)}
        self._groups = np.array([places.get(group_of.get(id, ""), -1) for id in terminals])
        self._sums = np.zeros((len(self._keys) + 1, _TERMS))
        """A row for each key, and the last for the terminals of no measured group."""
        self._standing = np.zeros_like(self._sums)
        self._world, self._terminals, self._demands = world, terminals, demands
        self._window = scenario.warmup_s, scenario.duration_s
        self._loop = asyncio.get_running_loop()
        self._lost: dict[Call, None] = {}
        self._stale_s = math.inf
        """When the next lost call is wanted no longer."""
        self._since_s, self._steps, self._budget, self._changed = 0.0, 0, _BUDGET, False

    def changed(self) -> None:
        """Changes of one instant are measured together."""
        if not self._changed and self._budget > 0 and self._loop.time() >= self._window[0]:
            self._loop.call_at(self._loop.time(), self._on_change)
        self._changed = True

    def call_ended(self, call: Call) -> None:
        self.changed()
        if call.lost:
            self._lost[call] = None
            self._stale_s = min(self._stale_s, call.wanted_until_s)
            if self._budget > 0 and call.wanted_until_s < self._window[1]:
                self._loop.call_at(call.wanted_until_s + 1e-9, self.changed)

    def sample(self) -> None:
        now, (from_s, to_s) = self._loop.time(), self._window
        seconds = max(min(now, to_s) - max(self._since_s, from_s), 0)
        self._sums += self._standing * seconds
        if self._changed or self._steps != self._world.steps or self._stale_s < now:
            self._standing = self._measure(now)
        self._since_s, self._steps, self._changed = now, self._world.steps, False

    def finish(self) -> tuple[Sums, Sums]:
        """Over the run, and at its end."""
        over_run, at_end = (
            dict(zip(self._keys, rows[:-1], strict=True))
            for rows in (self._sums, self._measure(self._window[1]))
        )
        return over_run, at_end

    def _on_change(self) -> None:
        self._budget -= max(len(self._demands) / _FEW, 1) ** 2
        self.sample()

    def _measure(self, now: float) -> Floats:
        for call in [call for call in self._lost if call.wanted_until_s <= now]:
            del self._demands[call], self._lost[call]
        self._stale_s = min([call.wanted_until_s for call in self._lost], default=math.inf)
        # A first try that is still being set up is neither served nor refused yet.
        terminals, gone, sums = self._terminals, self._lost, np.zeros(self._sums.shape)
        facts = [
            fact
            for call in self._demands
            if call.connected_s is not None or call.retry or call in gone
            for own in (terminals[call.terminal],)
            for fact in (
                own.row,
                call.level,
                call.rate_kbps,
                own.standing.signal_weight,
                call in gone,
            )
        ]
        if not facts:
            return sums
        row, k, rate, weight, is_lost = np.array(facts, dtype=np.float64).reshape(-1, 5).T
        world, rows, lost = self._world, row.astype(np.int64), is_lost > 0
        level, near = k.astype(np.int64), world.field.cells_of(rows)
        quality, power = world.links.quality[rows], world.radio.power_mw(rate[:, None], near)
        gain = profit(
            world.links.covered[rows],
            quality,
            power,
            level=level,
            rate_kbps=rate,
            signal_weight=weight,
        )
        served = ~lost & (world.held[rows] > 0) & (world.held[rows] >= world.need[rows])
        share = served * world.rate_share[rows]  # a call that has shrunk is served in part
        own = np.arange(len(rows)), world.serving_slots(rows)
        best = np.maximum(gain.max(axis=1), 1e-300)
        terms = np.array(
            [
                rate,
                share * rate,
                lost * rate,
                share * gain[own],
                share * gain[own] / best * rate,
                served * world.radio.power_mw(share * rate, world.serving[rows]),
                share * quality[own] * rate,
            ]
        )
        for places in (self._levels.searchsorted(level), self._groups[rows]):
            places = places % len(sums)
            sums += np.transpose([np.bincount(places, each, len(sums)) for each in terms])
        return sums
