"""The physical truth as arrays: one step moves all terminals and wakes the few that need it."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from networks.cell import Cell
from networks.field import NONE, Field
from networks.radio import Floats, Ints, Links, scalars
from networks.reports import Event
from terminals.adaptation import Adaptation
from terminals.connections import Connections, ServingLinks
from terminals.gauge import Gauge
from terminals.measurement.settings import Measuring, Monitoring
from terminals.mobility import Motion
from terminals.routing import Routing
from terminals.triggers import Rivalry, Sleeper, Triggers

if TYPE_CHECKING:
    from terminals.measurement.meter import Meter
    from terminals.measurement.monitor import Monitor

__all__ = ["NONE", "Rivalry", "Sleeper", "World"]


class World:
    """It orders the work of its parts, and offers their arrays and queries as its own.

    Those arrays are changed in place and never replaced.
    """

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
        measuring: Measuring | None = None,
        monitoring: Monitoring | None = None,
    ) -> None:
        """``repeat_s`` is the time after which a link that stays in trouble says so again."""
        self.cells, self.motion = cells, motion
        self.by_id = {cell.id: cell for cell in cells}
        self.field, self.radio, self._coupled = field, field.radio, coupled
        self.stopped = self._last = False
        self.steps = 0
        self.on_change: Callable[[], None] = lambda: None
        """Called when a terminal's cell or level changes, or a cell's state."""
        self.before_change: list[Callable[[], None]] = []
        """Called before any link or serving cell changes."""
        self.after_change: list[Callable[[Ints | None], None]] = []
        """Called with the rows whose links have changed, or None for all."""

        state = self._connections = Connections(field)
        field.pinned = state.serving
        self.call_keys, self.level, self.serving = state.call_keys, state.level, state.serving
        self.rate_kbps, self.need, self.held = state.rate_kbps, state.need, state.held
        self.min_rate_kbps, self.extra = state.min_rate_kbps, state.extra
        self.rate_share, self._min_rate_kbps = state.rate_share, scalars(state.min_rate_kbps)
        self.serving_slots, self.serving_signal = state.slots, state.signal
        self._serving, self._rate_kbps = scalars(state.serving), scalars(state.rate_kbps)
        self._need, self._held = scalars(state.need), scalars(state.held)
        self.need_of: Callable[[int], int] = self._need.__getitem__
        self._adaptation = Adaptation(cells, field, state, headroom_pct)

        self.meter: Meter | None = None
        self.monitor: Monitor | None = None
        if measuring or monitoring:
            self._sense(measuring, monitoring)

        gauge = Gauge(cells, motion, field, state, headroom_pct, going_down_s, lists_interferers)
        gauge.meter, gauge.keeps_serving, self._gauge = self.meter, bool(monitoring), gauge
        self.measure, self.hears, self.link = gauge.measure, gauge.hears, gauge.link
        self.measure_all = gauge.measure_all

        routing = Routing(field, state)
        self.signalling_cell, self.searching = routing.signalling_cell, routing.searching
        self.is_wired, self.rewire = routing.is_wired, routing.rewire

        events = Triggers(cells, motion, field, state, going_down_s, repeat_s, rivalry)
        self.triggers, self.sleepers, self.scanning = events, events.sleepers, events.scanning
        self.threshold, self.watch, self.margin = events.threshold, events.watch, events.margin
        self.least_sinr, self.suppress_report = events.least_sinr, events.suppress_report
        self.troubled_since = events.troubled_since

        if self._radiate():
            field.update(motion.position)

    def _sense(self, measuring: Measuring | None, monitoring: Monitoring | None) -> None:
        """The imports are late because they load Numba."""
        from networks.terrain.field import TerrainField

        field, specs = self.field, [cell.spec for cell in self.cells]
        assert isinstance(field, TerrainField)
        if measuring:
            from terminals.measurement.meter import Meter

            def report(row: int, event: Event) -> None:
                self.sleepers[row].measured(event)

            self.meter = Meter(specs, field, self._connections, measuring, report)
        if monitoring:
            from terminals.measurement.monitor import Monitor

            self.monitor = Monitor(specs, field, monitoring)

    @property
    def links(self) -> Links:
        """Each terminal's row is about the cells in its row of ``field.near``."""
        return self.field.links

    @property
    def at_rest(self) -> bool:
        """True when a step would change nothing and wake nobody."""
        restless = len(self.motion.moving) or self.triggers.a3 or self._coupled
        return not (restless or self.meter or self.monitor or (self.need > self.held).any())

    def step(self, now: float) -> None:
        self._announce()
        self.steps += 1
        moved = self.motion.advance(now)
        links = self._change(now, None if self._coupled and self._radiate() else moved)
        if self.monitor and not self._last:
            self.monitor.check(links)
        if self.meter and not self._last:
            self.meter.sample(now)

    def stop(self, now: float) -> None:
        """Take the last step, after which no link is measured or fails."""
        if self.meter:
            self.meter.stopped = True
        self._last = True
        self.step(now)
        self.stopped = True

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
        self._serving[row], efficiency = NONE, 0.0
        if cell:
            self._serving[row] = cell.index
            efficiency = self.field.links.efficiency.item(row, self.field.slot(row, cell.index))
        self._rate_kbps[row] = min(rate_kbps, self._min_rate_kbps[row])
        self._need[row], self._held[row] = need, 0
        self.triggers.reset(row, efficiency)
        if self.meter:
            self.meter.active[row] |= cell is not None
            self.meter.events.reset(row)
        if self.monitor:
            self._gauge.forget(row)
        self.on_change()

    def regrant(self, row: int, units: int) -> None:
        self._announce()
        self._held[row] = units

    def share_out(self, rows: Ints, extra: Ints, share: Floats) -> None:
        self._announce()
        self.extra[rows], self.rate_share[rows] = extra, share
        self.on_change()

    def set_level(self, row: int, level: int) -> None:
        self._announce()
        self.level[row] = level
        self.on_change()

    def _announce(self) -> None:
        for listener in self.before_change:
            listener()

    def _radiate(self) -> bool:
        """Set each cell's share of full interference. True if one has changed."""
        shares = [
            0.0 if cell.asleep else cell.load_units / cell.ledger.capacity if self._coupled else 1.0
            for cell in self.cells
        ]
        changed = shares != self.radio.activity.tolist()
        self.radio.activity[:] = shares
        return bool(changed)

    def _change(self, now: float, moved: Ints | None, failed: Cell | None = None) -> ServingLinks:
        scan = self.triggers.scan(moved)
        if moved is None or len(moved):
            self.field.update(self.motion.position, moved)
        if failed:
            failed.fail()
        state = self._connections  # a monitored link outlasts its coverage
        links, uncovered = (state.links(), []) if self.monitor else state.by_coverage()
        for row in uncovered:
            self.sleepers[row].out_of_range()
        self._adaptation.adapt(links)
        self.triggers.check(links, now)
        self.triggers.detect(*scan)
        for listener in self.after_change:
            listener(moved)
        return links
