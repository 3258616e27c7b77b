"""A terminal's calls, from dialling to their outcome."""

import asyncio
import math
from collections.abc import Mapping
from dataclasses import dataclass

from networks.cell import Cell
from networks.reports import NONE, Circumstances, Measurement, Order, Report
from terminals.access import Access
from terminals.calls import Call, CallObserver, Command, FailureCause, Outcome
from terminals.procedure import Procedure
from terminals.radio import Radio
from terminals.recovery import Recovery
from terminals.sharing import Sharing
from terminals.standing import Entitlement, Standing
from terminals.uplink import Uplink
from terminals.world import World

_TIE_S = 1e-6  # times are rounded, and a retry must not fall on the hang-up


@dataclass(frozen=True)
class Profile:
    terms: Entitlement
    may_preempt: bool
    preemptable: bool
    retry_s: float | None
    procedure: Procedure
    call_timeout_s: float
    """A call that has no link for this long is given up."""
    short_break_s: float
    """A call that hangs up within so long of a planned break was not dropped."""
    access: Access
    min_rate_kbps: float
    """0 if its calls never shrink."""
    tells_circumstances: bool = False


@dataclass(slots=True, eq=False)
class Gap:
    """A time without a link: a call's set-up, or an interruption."""

    since_s: float
    cause: str
    """How the last link was lost; empty if it was not."""
    covered: bool
    """Another cell was in reach then."""
    timer: asyncio.TimerHandle


class Terminal:
    uplink: Uplink
    """It sets itself."""

    def __init__(
        self,
        id: str,
        row: int,
        world: World,
        profile: Profile,
        observer: CallObserver,
        sharing: Sharing | None,
    ) -> None:
        self.id, self.row, self.profile = id, row, profile
        self.call: Call | None = None
        self.stay = 0.0, math.inf
        """When it joins and leaves."""
        self.standing = Standing(profile.terms, self._on_standing)
        world.level[row] = self.standing.level
        world.min_rate_kbps[row] = profile.min_rate_kbps or math.inf
        self.radio = Radio(row, world, self, profile.procedure, sharing)
        timers = profile.procedure.timers
        self._recovery = timers and Recovery(row, world, timers, self._searched)
        self.closed = self.waiting = self._barred = False
        self.gap: Gap | None = None
        self.command = Command()
        """Behind the attach that is under way."""
        self.reported: list[tuple[float, Mapping[int, Measurement]]] = []
        """The times and the links of this call's last few reports in messages."""
        self._world, self._observer, self._loop = world, observer, asyncio.get_running_loop()
        self._calls, self.linked_s = 0, 0.0
        self._next: asyncio.TimerHandle | None = None  # the hang-up, or the retry

    @property
    def idle(self) -> bool:
        return self.call is None and self._next is None

    @property
    def settled(self) -> bool:
        """Neither about to get a link nor changing it."""
        return (self.gap is None or self.waiting) and self.radio.attaching is None

    @property
    def covered(self) -> bool:
        return self._world.signalling_cell(self.row) != NONE

    def join(self) -> None:
        self._world.motion.present[self.row] = True
        self.uplink.joined()

    def leave(self) -> None:
        """Its user hangs up and switches it off."""
        if self.call:
            self._hang_up()
        self.close()
        self._world.motion.present[self.row] = False
        self.uplink.leaving()

    def close(self) -> None:
        """The run's time is up: neither hang up nor try again."""
        self.closed = True
        self.standing.draw(0)
        self.radio.monitor(False)
        if self.call and (self.waiting or self._barred):
            self._put_off(self.call)
        self._plan(None)

    # Calls

    def dial(self, rate_kbps: float, until_s: float, last_s: float, retry: int = 0) -> None:
        """A call that is held back hangs up later than ``until_s``, but never after ``last_s``."""
        self._last_s = last_s
        self._calls += 1
        self.reported = []
        now, level = self._loop.time(), self.standing.level
        call = self.call = Call(self.id, self._calls, level, rate_kbps, retry, now, until_s)
        self._observer.call_started(call)
        self._ask_access()

    def _ask_access(self) -> None:
        call, access, now = self.call, self.profile.access, self._loop.time()
        assert call
        if call.barrings:
            self._put_off(call)
            self._barred = False
        if self.standing.empty or not self.covered:
            self._end("battery-empty" if self.standing.empty else "no-coverage")
        elif not access.barring or (pause_s := access.barred_for(call, now)) is None:
            self._plan(self._loop.call_at(call.wanted_until_s, self._hang_up))
            self._open_gap("", at_once=True)
        elif pause_s == math.inf:
            call.barrings += 1
            self._end("barred")
        else:
            call.barrings, self._barred = call.barrings + 1, True
            then = self._ask_access if now + pause_s < self._last_s else self._hang_up
            self._plan(self._loop.call_at(min(now + pause_s, self._last_s), then))
            self._observer.call_held_back(call)

    def wait(self) -> None:
        """The HOE has put its new call in a queue. Holding time starts once that is admitted."""
        call, gap = self.call, self.gap
        if call and gap and call.connected_s is None and not (self.waiting or self.radio.attaching):
            gap.timer.cancel()
            self.waiting, call.wait_s = True, 0.0
            until_s = min(gap.since_s + self.profile.access.patience_of(call), self._last_s)
            self._plan_hang_up(until_s)
            self._observer.call_held_back(call)

    def commanded(self, command: Command) -> None:
        """It has begun to attach."""
        self.command = command._replace(breaks=True) if self.radio.left else command
        if self.waiting and self.call and self.gap:
            self._put_off(self.call)
            self.gap.timer = self._loop.call_later(self.profile.call_timeout_s, self._give_up)
            self.waiting, until_s = False, self.call.wanted_until_s
            self._plan_hang_up(until_s)

    def _plan_hang_up(self, at_s: float) -> None:
        self._plan(None if self.closed else self._loop.call_at(at_s, self._hang_up))

    def _put_off(self, call: Call) -> None:
        """Book the time for which it has been held back. Its user's holding time lies ahead."""
        now = self._loop.time()
        if self._barred:
            call.barred_s = now - call.start_s
        elif self.gap:
            call.wait_s = now - self.gap.since_s
        call.wanted_until_s = min(now + call.hold_s, self._last_s)

    def dismiss(self, order: Order) -> None:
        """End the call at the HOE's word."""
        self._release(order.cause or "refused", order)

    def _on_standing(self) -> None:
        call, level = self.call, self.standing.level
        self._world.set_level(self.row, level)
        if call and self.standing.empty:
            self._release("battery-empty")
        elif call:
            if level != call.level:
                call.earlier_levels += ((self._loop.time(), call.level),)
                call.level = level
            if self.radio.cell:
                self.radio.cell.ledger.levels[call.key] = level
                self.radio.level_changed()
            self.uplink.level_changed()

    def _hang_up(self) -> None:
        """A call that never got its link back was dropped, but for a short, planned break."""
        gap, cause = self.gap, "gave-up" if self.waiting else "barred" if self._barred else ""
        if gap and self.call and self.call.connected_s is not None:
            overdue = self._loop.time() - gap.since_s > self.profile.short_break_s
            cause = "timeout" if overdue else gap.cause
        self._release(cause)

    def _give_up(self) -> None:
        self._release("timeout" if self.covered else "no-coverage")

    def _release(self, cause: str, order: Order | None = None) -> None:
        """End the call, and with it the link."""
        self._end(cause, order)
        if self.radio.cell:
            self.uplink.disconnect(retain=False)
        elif not order:
            self.uplink.link_down(None, "")

    def _end(self, cause: str, order: Order | None = None) -> None:
        """Record the call's end. With no cause, its user hung up."""
        call, self.call, now = self.call, None, self._loop.time()
        assert call
        if self.waiting or self._barred:
            self._put_off(call)
            self.waiting = self._barred = False
        gap, outcome = self._close_gap(), _outcome(call, cause)
        call.outcome, call.cause, call.end_s = outcome, cause, now
        if order:
            call.displaced_by = order.displaced_by
            if outcome == "dropped" and order.full_target in self._world.by_id:
                command = Command(order.attempt, order.trigger, order.trigger_s)
                self._observer.call_turned_away(call, order.full_target, command)
        if gap and outcome == "dropped":
            call.end_s = gap.since_s
            # It was lost for the reason that its link was, unless another cell could have taken it.
            full = order and (order.full_target or order.displaced_by)
            unheard = cause == "timeout" and gap.covered and self.covered
            if gap.cause and not (full or (unheard and gap.cause == "coverage-lost")):
                call.cause = gap.cause
        elif gap and outcome == "completed":
            call.interruption_s += now - gap.since_s
        self.radio.stop_attaching()
        if self._recovery:
            self._recovery.stop()
        if self._world.meter:
            self._world.meter.stop(self.row)
        self._plan(None)
        retry_s, until_s = self.profile.retry_s, call.wanted_until_s
        if cause and retry_s and now + retry_s < until_s - _TIE_S and not self.closed:
            again = (call.rate_kbps, until_s, self._last_s, call.retry + 1)
            self._plan(self._loop.call_later(retry_s, self.dial, *again))
            call.wanted_until_s = now + retry_s
        self._observer.call_ended(call)

    def _plan(self, timer: asyncio.TimerHandle | None) -> None:
        if self._next:
            self._next.cancel()
        self._next = timer

    # Links

    def break_link(self) -> None:
        """Break before make: an order to attach follows."""
        if self.radio.cell:
            self._open_gap("", at_once=False)
            self.uplink.disconnect(retain=True)

    def move_if_prepared(self) -> bool:
        """Conditional handover: go to the best prepared target for which the event holds."""
        (targets, command), call, meter = self.radio.prepared, self.call, self._world.meter
        if not (targets and call and meter):
            return False
        for n in meter.neighbours(self.row)[0]:
            if n in targets and self.radio.start_attaching(cell := self._world.cells[n], True):
                self.commanded(command._replace(trigger_s=self._loop.time()))
                self._observer.condition_met(call, cell.id, self.command)
                return True
        return False

    def _open_gap(self, cause: str, at_once: bool, grace_s: float = 0.0) -> None:
        now = self._loop.time()
        timer = self._loop.call_at(now + grace_s + self.profile.call_timeout_s, self._give_up)
        self.gap = Gap(now, cause, at_once or self.covered, timer)
        self.uplink.ask(at_once)

    def _close_gap(self) -> Gap | None:
        gap, self.gap = self.gap, None
        if gap:
            gap.timer.cancel()
        return gap

    def report(self) -> Report:
        world, row, call, cell = self._world, self.row, self.call, self.radio.cell
        since_s = self.gap.since_s if self.gap else world.troubled_since.item(row)
        if since_s > (now := self._loop.time()):
            since_s = now
        if call is None or self._barred:
            return Report(since_s, now)
        access = self.profile.access
        values = (
            since_s,
            now,
            call.number,
            call.level,
            call.rate_kbps,
            self.standing.signal_weight,
            held.index if (held := cell or self.radio.left) else NONE,
            cell is not None and self.radio.need() > cell.ledger.units[call.key],
            call.connected_s is not None,
            self.profile.may_preempt,
            self.profile.preemptable,
            {} if row in world.searching else world.measure(row, call.rate_kbps),
            access.places if access.patience_s or call.connected_s is not None else 0,
            self.profile.min_rate_kbps,
            *(world.meter.neighbours(row) if cell and world.meter else ((), ())),
            self.circumstances() if self.profile.tells_circumstances else None,
        )
        return tuple.__new__(Report, values)  # in half the time of a call

    def circumstances(self) -> Circumstances:
        motion, linked_s = self._world.motion, self.linked_s if self.radio.cell else None
        (x, y), (east, north) = (
            motion.position[self.row].tolist(),
            motion.velocity[self.row].tolist(),
        )
        return Circumstances(x, y, east, north, self.standing.charge_pct, linked_s)

    # From the link layer

    def consume(self, power_mw: float) -> None:
        if self.profile.terms.battery_mwh and not self.closed:
            self.standing.draw(power_mw)

    def note(self, text: str) -> None:
        self._observer.note(self.id, text)

    def link_made(self, cell: Cell, old: Cell | None) -> None:
        call, gap, now = self.call, self._close_gap(), self._loop.time()
        assert call
        interruption_s = now - gap.since_s if gap and call.connected_s is not None else 0.0
        self._observer.call_linked(call, cell.id, self.command, interruption_s)
        call.cell, self.linked_s = cell.id, now
        call.interruption_s += interruption_s
        if call.connected_s is None:
            call.connected_s = now
        self.uplink.link_up(cell, old)

    def link_left(self, cell: Cell) -> None:
        self._open_gap("", at_once=False)
        self.uplink.link_left(cell)

    def link_failed(self, cell: Cell, cause: FailureCause, target: Cell | None) -> None:
        assert self.call and self._recovery
        self._observer.link_failed(self._recovery.start(self.call, cell, cause, target))
        loss = cause if cause == "cell-failed" else "link-failed"
        if self.gap:
            self.gap.cause = loss
        else:
            self._open_gap(loss, at_once=False, grace_s=self._recovery.wait_s(cause))
        self.uplink.fell_silent()

    def _searched(self, cell: Cell) -> None:
        self.uplink.link_down(cell, self.gap.cause if self.gap else "link-failed")

    def attach_failed(self, cell: Cell) -> None:
        if self.call:
            self._observer.attach_failed(self.call, self.command)
        self.uplink.attach_failed(cell)

    def link_lost(self, cell: Cell | None, cause: str, order: Order | None) -> None:
        if order:
            self._end(order.cause, order)
        else:
            self._open_gap(cause, at_once=False)
        self.uplink.link_down(cell, cause)


def _outcome(call: Call, cause: str) -> Outcome:
    if call.connected_s is None:
        return "blocked" if cause else "abandoned"
    return "dropped" if cause else "completed"
