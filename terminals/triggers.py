"""Measurement events and their timers: what makes the world wake a terminal."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from networks.cell import Cell
from networks.field import NONE, Field
from networks.radio import Ints, scalars
from networks.reports import Event
from terminals.connections import Connections, ServingLinks
from terminals.gauge import MAX_REPORTED, dbm
from terminals.mobility import Motion

_A3_REPEAT_S = 1.0


class Sleeper(Protocol):
    """What the world wakes: a terminal's radio."""

    def out_of_range(self) -> None: ...

    def starving(self) -> None: ...

    def going_down(self, seconds: float) -> None: ...

    def below_threshold(self, sinr_db: int | None) -> None: ...

    def stronger_cell(self) -> None: ...

    def detected(self, cells: list[Cell]) -> None: ...

    def measured(self, event: Event) -> None: ...


class Rivalry(NamedTuple):
    """When a stronger cell is reported, as in LTE's event A3."""

    hysteresis_db: float
    time_to_trigger_s: float


class Triggers:
    """An event of the serving link is a method that ``check`` calls, and ``reset`` disarms."""

    def __init__(
        self,
        cells: Sequence[Cell],
        motion: Motion,
        field: Field,
        connections: Connections,
        going_down_s: float,
        repeat_s: float,
        a3: Rivalry | None,
    ) -> None:
        self._cells, self._motion, self._field = cells, motion, field
        self._connections, self._going_down_s = connections, going_down_s
        self._repeat_s, self.a3, count = repeat_s, a3, len(motion.position)
        self.sleepers: dict[int, Sleeper] = {}
        self.threshold = np.zeros(count)
        """The efficiency below which the serving link reports."""
        self.least_sinr = np.zeros(count)
        """The SINR below which it reports, once."""
        self.watch = np.zeros(count)
        """If not 0, the threshold is this share of the efficiency at its last setting."""
        self.suppress_report = np.zeros(count, dtype=np.bool_)
        """Those that keep a crossing to themselves while their cell is the best in every way."""
        self.margin = np.zeros(count)
        """The share by which another cell must be better for that."""
        self.scanning = np.zeros(count, dtype=np.bool_)
        """The terminals that say when a cell comes into reach."""
        self.troubled_since = np.full(count, np.inf)
        """Since when the serving link has been fading or short of units."""
        self.a3_timer = np.full(count, np.inf)
        """When a stronger cell is reported, if it stays so."""
        self._quiet_until = np.zeros(count)
        self._scalars = scalars(self.threshold), scalars(self.watch)
        self._disarmed = [
            (scalars(array), value)
            for array, value in (
                (self.least_sinr, 0.0),
                (self._quiet_until, 0.0),
                (self.troubled_since, math.inf),
                (self.a3_timer, math.inf),
            )
        ]

    def reset(self, row: int, efficiency: float) -> None:
        """For a new serving link of this efficiency, or 0 for none."""
        threshold, watch = self._scalars
        threshold[row] = watch[row] * efficiency
        for array, value in self._disarmed:
            array[row] = value

    def check(self, links: ServingLinks, now: float) -> None:
        self._efficiency_drop(links)
        self._low_sinr(links)
        self._trouble(links, now)
        if self.a3:
            self._event_a3(links, now, self.a3)

    def scan(self, moved: Ints | None) -> tuple[Ints, Ints]:
        """Before links change: the scanning terminals among these, and the cells in their reach."""
        rows = self.scanning.nonzero()[0] if moved is None else moved[self.scanning[moved]]
        return rows, self._in_reach(rows) if len(rows) else rows

    def detect(self, rows: Ints, before: Ints) -> None:
        """Tell of the cells that have come into reach since ``scan``."""
        if not len(rows):
            return
        after = self._in_reach(rows)
        if after.shape == before.shape:  # or else the field has widened
            changed = (after != before).any(axis=1)
            rows, before, after = rows[changed], before[changed], after[changed]
        new = (after != NONE) & (after[:, :, None] != before[:, None, :]).all(axis=2)
        for i in new.any(axis=1).nonzero()[0].tolist():
            found = after[i, new[i]][:MAX_REPORTED]
            self.sleepers[rows.item(i)].detected([self._cells[n] for n in found])

    def _in_reach(self, rows: Ints) -> Ints:
        field = self._field
        cells = field.near[:1] if field.whole else field.near.take(rows, 0)
        return np.where(field.links.covered.take(rows, 0), cells, NONE)

    def _efficiency_drop(self, links: ServingLinks) -> None:
        field = self._field
        efficiency = field.links.efficiency.take(links.flat)
        if not len(low := (efficiency < self.threshold[links.rows]).nonzero()[0]):
            return
        rows, own = links.rows[low], (np.arange(len(low)), links.slots[low])
        self.threshold[rows] = efficiency[low] * self.watch[rows]
        quality, rate = field.links.quality.take(rows, 0), self._connections.rate_kbps[rows]
        power = field.radio.power_mw(rate[:, None], field.cells_of(rows))
        bar = 1 + self.margin[rows][:, None]
        better = (quality > bar * quality[own][:, None]) | (bar * power < power[own][:, None])
        rivalled = (better & field.links.covered.take(rows, 0)).any(axis=1)
        for row in rows[rivalled | ~self.suppress_report[rows]].tolist():
            self.sleepers[row].below_threshold(None)

    def _low_sinr(self, links: ServingLinks) -> None:
        low = self._field.links.sinr.take(links.flat) < self.least_sinr[links.rows]
        for row in links.rows[low].tolist():
            threshold, self.least_sinr[row] = self.least_sinr.item(row), 0
            self.sleepers[row].below_threshold(round(dbm(threshold)))

    def _trouble(self, links: ServingLinks, now: float) -> None:
        """A link is about to end, or is short of units."""
        rows, state, way = links.rows, self._connections, self._motion
        left = self._field.seconds_to_edge(
            rows, links.slots, way.position, way.velocity, self._going_down_s
        )
        troubled = ((left <= self._going_down_s) | (state.need > state.held)[rows]).nonzero()[0]
        rows, left = rows[troubled], left[troubled]
        since = np.minimum(self.troubled_since[rows], now)
        self.troubled_since[links.rows] = np.inf
        if not len(rows):
            return
        self.troubled_since[rows] = since
        due = self._quiet_until[rows] <= now
        self._quiet_until[rows[due]] = now + self._repeat_s
        for row, seconds in zip(rows[due].tolist(), left[due].tolist(), strict=True):
            if seconds <= self._going_down_s:
                self.sleepers[row].going_down(seconds)
            else:
                self.sleepers[row].starving()

    def _event_a3(self, links: ServingLinks, now: float, a3: Rivalry) -> None:
        """Another cell has been stronger, by the hysteresis, for the time to trigger."""
        rows, field, timer = links.rows, self._field, self.a3_timer[links.rows]
        bar = field.strongest_mw()[rows] / 10 ** (a3.hysteresis_db / 10)
        entered = bar > field.links.received_mw.take(links.flat)
        timer[np.isinf(timer)] = now + a3.time_to_trigger_s
        timer[~entered] = np.inf
        self.a3_timer[rows] = timer
        for i in (timer <= now + 1e-9).nonzero()[0].tolist():
            self.a3_timer[rows[i]] = now + max(a3.time_to_trigger_s, _A3_REPEAT_S)
            self.sleepers[rows.item(i)].stronger_cell()
