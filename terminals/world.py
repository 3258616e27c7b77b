"""The physical truth as arrays: one step moves all terminals and wakes the few that need it."""

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from networks.cell import Cell
from networks.field import Field
from networks.ledger import CallKey
from networks.radio import Floats, Ints, Links, with_headroom
from networks.reports import Measurement
from terminals.gauge import MAX_REPORTED, Gauge, dbm
from terminals.mobility import Motion

NONE = -1
_RIVAL_REPEAT_S = 1.0


class Sleeper(Protocol):
    """What the world wakes: a terminal's radio."""

    def out_of_range(self) -> None: ...

    def starving(self) -> None: ...

    def going_down(self, seconds: float) -> None: ...

    def below_threshold(self, sinr_db: int | None) -> None: ...

    def stronger_cell(self, rival_dbm: float) -> None: ...

    def detected(self, cells: list[Cell]) -> None: ...


class Rivalry(NamedTuple):
    """When a stronger cell is reported, as in LTE's event A3."""

    hysteresis_db: float
    time_to_trigger_s: float


class Reading(NamedTuple):
    efficiency: float
    signal_dbm: float
    sinr_db: float


class World:
    def __init__(
        self,
        cells: Sequence[Cell],
        motion: Motion,
        field: Field,
        *,
        coupled: bool,
        lists_interferers: bool,
        headroom_pct: float,
        going_down_s: float,
        repeat_s: float,
        rivalry: Rivalry | None,
    ) -> None:
        """``repeat_s`` is the time after which a link that stays in trouble says so again."""
        self.cells, self.motion = cells, motion
        self.by_id = {cell.id: cell for cell in cells}
        self.field, self.radio, self._coupled = field, field.radio, coupled
        self.sleepers: dict[int, Sleeper] = {}
        count = len(motion.position)
        self.call_keys: list[CallKey] = [("", 0)] * count
        """Under which each one's serving cell knows it."""
        self.level = np.ones(count, dtype=np.int64)
        self.serving = np.full(count, NONE, dtype=np.int64)
        self.rate_kbps = np.zeros(count)
        self.held = np.zeros(count, dtype=np.int64)
        self.need = np.zeros(count, dtype=np.int64)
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
        self._wired = [True] * len(cells)
        self._best_heard: dict[int, int] = {}
        self.troubled_since = np.full(count, np.inf)
        """Since when the serving link has been fading or short of units."""
        self.stopped = False
        self.steps = 0
        self.on_change: Callable[[], None] = lambda: None
        """Called when a terminal's cell or level changes, or a cell's state."""
        self.before_change: list[Callable[[], None]] = []
        """Called before any link or serving cell changes."""
        self._quiet_until, self._rival_due = np.zeros(count), np.full(count, np.inf)
        self._headroom_pct, self._going_down_s = headroom_pct, going_down_s
        self._repeat_s, self._rivalry = repeat_s, rivalry
        self._gauge = Gauge(cells, motion, field, headroom_pct, going_down_s, lists_interferers)
        if self._radiate():
            field.update(motion.position)

    @property
    def links(self) -> Links:
        """Each terminal's row is about the cells in its row of ``field.near``."""
        return self.field.links

    @property
    def at_rest(self) -> bool:
        """True when a step would change nothing and wake nobody."""
        restless = len(self.motion.moving) or self._rivalry or self._coupled
        return not (restless or (self.need > self.held).any())

    def step(self, now: float) -> None:
        self._announce()
        self.steps += 1
        moved = self.motion.advance(now)
        self._change(now, None if self._coupled and self._radiate() else moved)

    def power(self, now: float) -> None:
        """A cell has gone to sleep or woken, which changes the interference for all."""
        self._announce()
        self._radiate()
        self._change(now, None)
        self.on_change()

    def switch(self, cell: Cell, up: bool, now: float) -> None:
        """Fail or restore a cell, which changes the interference for all."""
        self._announce()
        self.radio.up[cell.index] = up
        self._change(now, None, failed=None if up else cell)
        self.on_change()

    def serve(self, row: int, cell: Cell | None, rate_kbps: float = 0.0, need: int = 0) -> None:
        """Note a terminal's new serving cell. The cell then says what it has granted."""
        self._announce()
        self.serving[row], self.rate_kbps[row] = cell.index if cell else NONE, rate_kbps
        self.need[row], self._rival_due[row], self.troubled_since[row] = need, np.inf, np.inf
        self.on_change()
        self.held[row] = self.threshold[row] = self.least_sinr[row] = self._quiet_until[row] = 0
        if cell:
            efficiency = self.links.efficiency.item(row, self._slot(row, cell))
            self.threshold[row] = self.watch.item(row) * efficiency
        if self.field.near.shape[1] > MAX_REPORTED:  # its report must name its own cell
            self._gauge.last = None

    def regrant(self, row: int, units: int) -> None:
        self._announce()
        self.held[row] = units

    def set_level(self, row: int, level: int) -> None:
        self._announce()
        self.level[row] = level
        self.on_change()

    # What a terminal can tell

    def hears(self, row: int, cell: Cell) -> bool:
        near = self.field.whole or cell.index in self.field.near[row].tolist()
        return near and bool(self.links.covered.item(row, self._slot(row, cell)))

    def link(self, row: int, cell: Cell) -> Reading:
        """Of a cell that covers a terminal."""
        links, at = self.links, (row, self._slot(row, cell))
        signal_dbm, sinr_db = dbm(links.received_mw.item(at)), dbm(links.sinr.item(at))
        return Reading(links.efficiency.item(at), signal_dbm, sinr_db)

    def _slot(self, row: int, cell: Cell) -> int:
        return cell.index if self.field.whole else self.field.near[row].tolist().index(cell.index)

    def serving_slots(self, rows: Ints) -> Ints:
        """Where each one's serving cell stands in its row of ``links``; anywhere if it has none."""
        if self.field.whole:
            return self.serving[rows]
        slots: Ints = (self.field.near[rows] == self.serving[rows, None]).argmax(axis=1)
        return slots

    def serving_signal(self, rows: Ints) -> tuple[Floats, Floats]:
        """The dBm and the efficiency of each one's serving link; NaN if it has none."""
        own, served = (rows, self.serving_slots(rows)), self.serving[rows] != NONE
        signal = 10 * np.log10(np.maximum(self.links.received_mw[own], 1e-300))
        return np.where(served, signal, np.nan), np.where(
            served, self.links.efficiency[own], np.nan
        )

    def signalling_cell(self, row: int) -> int:
        """The cell that carries a terminal's frames: its own, else the best that covers it.

        A cell that is cut off from the HOE is the last choice.
        """
        serving: int = self.serving.item(row)
        if serving != NONE and self._wired[serving]:
            return serving
        if row not in self._best_heard:
            self._best_heard[row] = self._best_wired(row)
        return self._best_heard[row]

    def is_wired(self, cell: Cell) -> bool:
        return self._wired[cell.index]

    def rewire(self, wired: Sequence[bool]) -> None:
        """Say which cells have a backhaul path to the HOE."""
        self._wired[:] = wired
        self._best_heard.clear()

    def _best_wired(self, row: int) -> int:
        links, best, top = self.links, NONE, -1.0
        columns = self.field.near[row], links.covered[row], links.quality[row]
        for n, covered, quality in zip(*(column.tolist() for column in columns), strict=True):
            if covered and (merit := quality + 2 * self._wired[n]) > top:
                best, top = n, merit
        return best

    def measure(self, row: int, rate_kbps: float) -> dict[int, Measurement]:
        """The cells that cover a terminal, and what each would take to carry a rate."""
        return self._gauge.measure(row, rate_kbps, self.serving.item(row))

    # A step

    def _announce(self) -> None:
        for listener in self.before_change:
            listener()

    def _radiate(self) -> bool:
        """Set each cell's share of full interference. True if one has changed."""
        shares = [
            0.0
            if cell.asleep
            else cell.ledger.used / cell.ledger.capacity
            if self._coupled
            else 1.0
            for cell in self.cells
        ]
        changed = shares != self.radio.activity.tolist()
        self.radio.activity[:] = shares
        return bool(changed)

    def _change(self, now: float, moved: Ints | None, failed: Cell | None = None) -> None:
        scanners = self.scanning.nonzero()[0]
        before = self._in_reach(scanners)
        if moved is None or len(moved):
            self.field.update(self.motion.position, moved)
            self._gauge.last = None
            self._best_heard.clear()
        if failed:
            failed.fail()
        self._review(now)
        if len(scanners):
            after = self._in_reach(scanners)
            new = (after != NONE) & (after[:, :, None] != before[:, None, :]).all(axis=2)
            for i in np.flatnonzero(new.any(axis=1)).tolist():
                found = after[i, new[i]][:MAX_REPORTED]
                self.sleepers[int(scanners[i])].detected([self.cells[n] for n in found])

    def _in_reach(self, rows: Ints) -> Ints:
        return np.where(self.links.covered[rows], self.field.near[rows], NONE)

    def _review(self, now: float) -> None:
        rows = (self.serving != NONE).nonzero()[0]
        cells, slots = self.serving[rows], self.serving_slots(rows)
        own = rows * self.field.near.shape[1] + slots  # a flat index is several times as fast
        covered = self.links.covered.take(own)
        if not self.field.whole:
            covered &= self.field.near.take(own) == cells
        if not covered.all():
            for row in rows[~covered].tolist():
                self.sleepers[row].out_of_range()
            rows, cells, slots, own = rows[covered], cells[covered], slots[covered], own[covered]
        efficiency = self.links.efficiency.take(own)
        self.need[rows] = self.radio.units(self.rate_kbps[rows], efficiency, cells)
        self._adapt(rows)

        if (low := efficiency < self.threshold[rows]).any():
            self._crossed(rows[low], slots[low], efficiency[low])
        if (low := self.links.sinr.take(own) < self.least_sinr[rows]).any():
            for row in rows[low].tolist():
                threshold, self.least_sinr[row] = self.least_sinr.item(row), 0
                self.sleepers[row].below_threshold(round(dbm(threshold)))
        way = self.motion.position, self.motion.velocity
        left = self.field.seconds_to_edge(rows, slots, *way, self._going_down_s)
        troubled = (left <= self._going_down_s) | (self.need[rows] > self.held[rows])
        since = np.minimum(self.troubled_since[rows], now)
        self.troubled_since[rows] = np.where(troubled, since, np.inf)
        alarm = troubled & (self._quiet_until[rows] <= now)
        self._quiet_until[rows[alarm]] = now + self._repeat_s
        for row, seconds in zip(rows[alarm].tolist(), left[alarm].tolist(), strict=True):
            if seconds <= self._going_down_s:
                self.sleepers[row].going_down(seconds)
            else:
                self.sleepers[row].starving()
        if self._rivalry:
            self._compare(rows, slots, now, self._rivalry)

    def _crossed(self, rows: Ints, slots: Ints, efficiency: Floats) -> None:
        own = np.arange(len(rows)), slots
        self.threshold[rows] = efficiency * self.watch[rows]
        quality = self.links.quality[rows]
        power = self.radio.power_mw(self.rate_kbps[rows, None], self.field.cells_of(rows))
        bar = 1 + self.margin[rows, None]
        better = (quality > bar * quality[own][:, None]) | (bar * power < power[own][:, None])
        told = (better & self.links.covered[rows]).any(axis=1) | ~self.suppress_report[rows]
        for row in rows[told].tolist():
            self.sleepers[row].below_threshold(None)

    def _adapt(self, rows: Ints) -> None:
        """Shrink calls that hold twice their headroom; then grow the short, by level."""
        need, held = self.need[rows], self.held[rows]
        short = rows[need > held]
        short = short[np.argsort(-self.level[short], kind="stable")]
        due = np.concatenate([rows[held > with_headroom(need, 2 * self._headroom_pct)], short])
        wanted = with_headroom(self.need[due], self._headroom_pct)
        order = np.argsort(self.serving[due], kind="stable")
        due, wanted = due[order], wanted[order]
        calls = list(map(self.call_keys.__getitem__, due.tolist()))
        cells, units = self.serving[due], wanted.tolist()
        starts = [0, *(np.flatnonzero(cells[1:] != cells[:-1]) + 1).tolist(), len(due)]
        for part in itertools.starmap(slice, itertools.pairwise(starts) if len(due) else ()):
            cell = self.cells[cells[part.start]]
            if cell.adapt_all(calls[part], units[part]):
                self.held[due[part]] = wanted[part]
            else:
                for each in zip(
                    calls[part], units[part], self.need[due[part]].tolist(), strict=True
                ):
                    cell.adapt(*each)

    def _compare(self, rows: Ints, slots: Ints, now: float, rivalry: Rivalry) -> None:
        links, due = self.links, self._rival_due
        best = (links.received_mw[rows] * links.covered[rows]).max(axis=1, initial=0.0)
        bar = best / 10 ** (rivalry.hysteresis_db / 10)
        entered = bar > links.received_mw[rows, slots]
        waiting = np.minimum(due[rows], now + rivalry.time_to_trigger_s)
        due[rows] = np.where(entered, np.where(np.isinf(due[rows]), waiting, due[rows]), np.inf)
        for i in (due[rows] <= now + 1e-9).nonzero()[0].tolist():
            due[rows[i]] = now + max(rivalry.time_to_trigger_s, _RIVAL_REPEAT_S)
            self.sleepers[int(rows[i])].stronger_cell(dbm(bar[i]))
