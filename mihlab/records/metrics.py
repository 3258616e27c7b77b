"""The paper's five metrics, measured from the world and never from the HOE's belief."""

import asyncio
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hoe.decide.profit import profit
from terminals.calls import Call
from terminals.terminal import Terminal
from terminals.world import World

_BUDGET, _FEW = 2000.0, 50
"""Measurements on account of changes. With more than a few calls, each counts for more."""


@dataclass
class Sums:
    """The numerators and denominators of Eqs. 29 to 32 for one level."""

    requested_kbps: float = 0.0
    served_kbps: float = 0.0
    lost_kbps: float = 0.0
    profit: float = 0.0
    satisfaction: float = 0.0
    power_mw: float = 0.0
    quality: float = 0.0

    def add(self, other: "Sums", seconds: float = 1.0) -> None:
        for name, value in vars(other).items():
            setattr(self, name, getattr(self, name) + value * seconds)

    def metrics(self) -> dict[str, float | None]:
        return {
            "profit": ratio(self.profit, self.requested_kbps),
            "satisfaction": ratio(self.satisfaction, self.requested_kbps),
            "power_mw_per_kbps": ratio(self.power_mw, self.served_kbps),
            "signal_quality": ratio(self.quality, self.served_kbps),
            "blocked_rate_pct": ratio(100 * self.lost_kbps, self.requested_kbps),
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
        window: tuple[float, float],
    ) -> None:
        """``demands`` holds the calls that go on, and the lost ones that are still wanted."""
        self.sums: dict[int, Sums] = {}
        self._world, self._terminals, self._demands = world, terminals, demands
        self._window, self._loop = window, asyncio.get_running_loop()
        self._lost: dict[Call, None] = {}
        self._stale_s = math.inf
        """When the next lost call is wanted no longer."""
        self._standing: dict[int, Sums] = {}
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
        for level, sums in self._standing.items():
            self.sums.setdefault(level, Sums()).add(sums, seconds)
        if self._changed or self._steps != self._world.steps or self._stale_s < now:
            self._standing = self.measure(now)
        self._since_s, self._steps, self._changed = now, self._world.steps, False

    def _on_change(self) -> None:
        self._budget -= max(len(self._demands) / _FEW, 1) ** 2
        self.sample()

    def measure(self, now: float) -> dict[int, Sums]:
        for call in [call for call in self._lost if call.wanted_until_s <= now]:
            del self._demands[call], self._lost[call]
        self._stale_s = min([call.wanted_until_s for call in self._lost], default=math.inf)
        # A first try that is still being set up is neither served nor refused yet.
        calls = [c for c in self._demands if c.connected_s is not None or c.retry or c.lost]
        if not calls:
            return {}
        world, terminals = self._world, [self._terminals[call.terminal] for call in calls]
        rows = np.array([terminal.row for terminal in terminals])
        level = np.array([call.level for call in calls])
        rate, near = np.array([call.rate_kbps for call in calls]), world.field.cells_of(rows)
        quality, power = world.links.quality[rows], world.radio.power_mw(rate[:, None], near)
        weight = np.array([terminal.standing.signal_weight for terminal in terminals])
        gain = profit(
            world.links.covered[rows],
            quality,
            power,
            level=level,
            rate_kbps=rate,
            signal_weight=weight,
        )
        lost = np.array([call in self._lost for call in calls])
        served = ~lost & (world.held[rows] > 0) & (world.held[rows] >= world.need[rows])
        own = np.arange(len(calls)), world.serving_slots(rows)
        best = np.maximum(gain.max(axis=1), 1e-300)
        terms = np.array(
            [
                rate,
                served * rate,
                lost * rate,
                served * gain[own],
                served * gain[own] / best * rate,
                served * power[own],
                served * quality[own] * rate,
            ]
        )
        return {k: Sums(*terms[:, level == k].sum(axis=1).tolist()) for k in set(level.tolist())}
