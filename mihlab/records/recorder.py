"""Collects what the entities do, for the results, the auditor and the trace."""

import asyncio
import itertools
from collections.abc import Callable, Collection, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from hoe.execute.settings import Attempt
from hoe.view.explanation import Decision
from mihlab.records.failures import Outage
from mihlab.records.invariants import Auditor
from mihlab.scenario.model import HOE, Scenario
from networks.cell import Cell
from networks.ledger import CallKey
from terminals.calls import Call, Command, Failure

if TYPE_CHECKING:
    from mihlab.records.trace.writer import TraceWriter

FrameObserver = Callable[[str, str, bytes, bool, bool], None]
"""Source, destination, frame, whether it is a repeat, and whether it is lost."""


@dataclass(slots=True)
class Handover:
    """One attempt to move a call to another cell. The terminal's word on it beats the HOE's."""

    attempt: int
    call: Call
    from_cell: str
    to_cell: str
    start_s: float | None
    trigger: str = ""
    trigger_s: float | None = None
    break_first: bool = False
    end_s: float | None = None
    outcome: str = "cancelled"
    cause: str = "run-ended"
    latency_s: float | None = None
    interruption_s: float | None = None
    ping_pong: bool = False
    short_stay: bool = False
    initiator: str = "network"
    wait_s: float | None = None
    """Its time in a queue for the target, if it was in one."""

    @property
    def time_s(self) -> float:
        return self.start_s or self.end_s or 0.0

    @property
    def level(self) -> int:
        return self.call.level_at(self.time_s)


class Recorder:
    def __init__(self, scenario: Scenario, auditor: Auditor, trace: "TraceWriter | None") -> None:
        self.auditor, self.ledger_changed = auditor, auditor.ledger_changed
        self.calls: dict[CallKey, Call] = {}
        self.places: dict[CallKey, int] = {}
        """Each call's row."""
        self.moves = dict[CallKey, int]()
        self.demands: dict[Call, None] = {}
        self.handovers: list[Handover] = []
        self.outages: list[Outage] = []
        self.prepared_shares: list[float] = []
        """At each sample: of all units, those that conditional targets hold."""
        self.decisions = self.solver_calls = 0
        self.on_call_ended: list[Callable[[Call], None]] = []
        self.hears_hoe = True
        """False when the HOE is another process, whose decisions and failures go unseen."""
        self.warnings: list[str] = []
        self._ping_pong_s, self._short_s = scenario.ping_pong_s, scenario.short_stay_s
        self._trace, self._fails = trace, bool(scenario.failure)
        self._conditional = scenario.hoe.procedure == "conditional"
        self._loop = asyncio.get_running_loop()
        self._attempts: dict[tuple[CallKey, int], Handover] = {}
        self._numbered = self._earlier_attempts = 0
        self._last: dict[Call, Handover] = {}
        self._open: dict[Call, int] = {}
        """The number of each call's latest attempt."""
        self._own: dict[Call, int] = {}
        """A move to a prepared target, beside which the HOE may have begun another."""
        self._out: dict[Call, Outage] = {}
        self._waiting: dict[Call, float] = {}
        self._places = itertools.count()

    def drop(self, calls: Iterable[CallKey], handovers: int, outages: int) -> None:
        """Forget these calls, and so many of the oldest handovers and outages."""
        for key in calls:
            del self.calls[key], self.places[key]
            self.moves.pop(key, None)
        gone = set(map(id, self.handovers[:handovers]))
        self._attempts = {key: row for key, row in self._attempts.items() if id(row) not in gone}
        del self.handovers[:handovers], self.outages[:outages]

    def count_prepared(self, cells: Collection[Cell]) -> None:
        held = sum(units for x in cells for key, units in x.ledger.units.items() if key[1] < 0)
        self.prepared_shares.append(held / sum(cell.ledger.capacity for cell in cells))

    # From the radio side

    def cell_switched(self, cell: Cell, up: bool) -> None:
        self.auditor.losses.disturbed(cell.id)
        self.note(cell.id, "goes up" if up else "goes down")

    def call_started(self, call: Call) -> None:
        self.calls[call.key], self.places[call.key] = call, next(self._places)
        self.demands[call] = None
        if self._trace:
            self.note(call.terminal, f"call {call.number} starts at {call.rate_kbps:g} kbps")

    def call_held_back(self, call: Call) -> None:
        if self._trace:
            self.note(
                call.terminal,
                f"call {call.number} {'is held by barring' if call.wait_s is None else 'waits'}",
            )

    def call_resized(self, call: Call, share: float) -> None:
        if self._trace:
            how = "shrinks" if share < 1 else "grows back"
            self.note(
                call.terminal,
                f"call {call.number} {how} to {round(share * call.rate_kbps, 1):g} kbps",
            )

    def call_linked(self, call: Call, cell: str, command: Command, interruption_s: float) -> None:
        self.auditor.call_linked(call, cell)
        self._own.pop(call, None)
        if self._trace:
            self.note(call.terminal, f"call {call.number} is served by {cell}")
        if self._out and (outage := self._out.pop(call, None)):  # which is no handover
            outage.to_cell, outage.end_s = cell, self._loop.time()
            return
        if call.cell in ("", cell):
            return
        now, last = self._loop.time(), self._last.get(call)
        row = self._attempts.pop((call.key, command.attempt), None)
        if row is None:  # the HOE is another process, or thought this a first attachment
            self.handovers.append(
                row := Handover(self._number(command.attempt), call, call.cell, cell, None)
            )
            row.break_first = interruption_s > 0 and command.trigger != "link-down"
            self._take_trigger(row, command)
        row.to_cell, row.initiator = cell, command.initiator
        row.from_cell, row.outcome, row.cause, row.end_s = call.cell, "completed", "link-up", now
        row.latency_s = None if row.trigger_s is None else now - row.trigger_s
        row.interruption_s = interruption_s
        row.break_first |= command.breaks
        if last and last.end_s is not None:
            stay_s = round(now - last.end_s, 9)
            row.ping_pong = last.from_cell == cell and stay_s <= self._ping_pong_s
            row.short_stay = stay_s < self._short_s
        self._last[call] = row
        self.moves[call.key] = self.moves.get(call.key, 0) + 1

    def call_turned_away(self, call: Call, cell: str, command: Command) -> None:
        if call in self._out:
            return
        now = self._loop.time()
        row = Handover(self._number(command.attempt), call, call.cell, cell, now, end_s=now)
        row.outcome, row.cause = "failed", "no-resources"
        self._take_trigger(row, command)
        self._add(row)

    def condition_met(self, call: Call, cell: str, command: Command) -> None:
        self.note(call.terminal, f"moves to its prepared target {cell}")
        row = Handover(self._number(command.attempt), call, call.cell, cell, self._loop.time())
        row.initiator = command.initiator
        self._take_trigger(row, command)
        self._add(row)
        self._attempts[call.key, command.attempt], self._own[call] = row, command.attempt

    def attach_failed(self, call: Call, command: Command) -> None:
        if command.attempt == self._own.get(call, self._open.get(call)):
            self._end_attempt(call, "failed", "t304" if self._fails else "attach-failed")

    def link_failed(self, failure: Failure) -> None:
        call, now, last = failure.call, self._loop.time(), self._last.pop(failure.call, None)
        self.note(call.terminal, f"its link to {failure.cell} fails: {failure.cause}")
        row = self._end_attempt(call, "failed", failure.cause)
        recent = None
        if failure.target:
            recent = failure.cell, failure.target
            if row:
                row.break_first = True
        elif last and round(now - (last.end_s or 0), 9) < self._short_s:
            recent = last.from_cell, last.to_cell
        self.outages.append(outage := Outage(failure, recent))
        self._out[call] = outage

    def _end_attempt(self, call: Call, outcome: str, cause: str) -> Handover | None:
        """The terminal's word on the one that is under way, if any is."""
        row = self._attempts.get(
            key := (call.key, self._own.pop(call, 0) or self._open.pop(call, 0))
        )
        if row is None or row.end_s is not None:
            return None
        row.end_s, row.outcome, row.cause = self._loop.time(), outcome, cause
        del self._attempts[key]
        return row

    def _take_trigger(self, row: Handover, command: Command) -> None:
        """It comes from an HOE, which may be anyone's."""
        if (
            command.trigger.replace("-", "").isalnum()
            and 0 <= command.trigger_s <= self._loop.time()
        ):
            row.trigger, row.trigger_s = command.trigger[:40], command.trigger_s

    def call_ended(self, call: Call) -> None:
        self.auditor.call_ended(call)
        for listener in self.on_call_ended:
            listener(call)
        self._last.pop(call, None)
        if self._conditional:  # the HOE does not know of such an attempt
            self._end_attempt(call, "cancelled", "call-ended")
        self._open.pop(call, None)
        if self._out and (outage := self._out.pop(call, None)):
            outage.end_s = self._loop.time()
        if self._waiting:
            self._waiting.pop(call, None)
        if not call.lost:
            del self.demands[call]
        if self._trace:
            why = f": {call.cause}" if call.cause else ""
            by = f" by {call.displaced_by}" if call.displaced_by else ""
            self.note(call.terminal, f"call {call.number} is {call.outcome}{why}{by}")

    # From the HOE

    def decided(
        self,
        solver_calls: int,
        since_s: float,
        orders: Sequence[tuple[CallKey, str, int]],
        waits: Mapping[CallKey, tuple[str, int]],
        explain: Callable[[], Decision],
    ) -> None:
        self.auditor.losses.decided(since_s, orders, waits)
        if waits or self._waiting:
            self._note_waits(orders, waits)
        self.decisions += 1
        self.solver_calls += solver_calls
        if self._trace:
            self._trace.decision(explain())

    def _note_waits(
        self, orders: Sequence[tuple[CallKey, str, int]], waits: Container[CallKey]
    ) -> None:
        """Of handovers, whose terminals are not told."""
        for key, cell, _ in orders:
            if (call := self.calls.get(key)) and call.end_s is None and call.cell:
                if key in waits:
                    self._waiting.setdefault(call, self._loop.time())
                elif cell == call.cell:
                    self._waiting.pop(call, None)

    def _add(self, row: Handover) -> None:
        if (since_s := self._waiting.pop(row.call, None)) is not None:
            row.wait_s = self._loop.time() - since_s
        self.handovers.append(row)

    def attempt_started(self, attempt: Attempt) -> None:
        call = self.calls.get((attempt.terminal, attempt.call))
        if call and call.cell not in ("", attempt.target) and call not in self._out:
            row = Handover(
                self._number(attempt.number), call, call.cell, attempt.target, self._loop.time()
            )
            row.trigger, row.trigger_s = attempt.reason, attempt.trigger_s
            row.break_first, row.initiator = attempt.break_first, attempt.initiator
            self._add(row)
            self._attempts[call.key, attempt.number], self._open[call] = row, attempt.number

    def attempt_ended(self, attempt: Attempt) -> None:
        if row := self._attempts.get(((attempt.terminal, attempt.call), attempt.number)):
            row.end_s, row.outcome, row.cause = self._loop.time(), attempt.outcome, attempt.cause
            if attempt.outcome == "completed":  # the terminal got there on an earlier command
                row.outcome, row.cause = "cancelled", "superseded"

    def hoe_stopped(self) -> None:
        self.note(HOE, "stops")
        self._earlier_attempts = self._numbered
        for row in self._attempts.values():
            if row.end_s is None:
                row.end_s, row.outcome, row.cause = self._loop.time(), "failed", "hoe-stopped"

    def _number(self, attempt: int) -> int:
        """An HOE that restarts counts from 1 again."""
        self._numbered = max(self._numbered, self._earlier_attempts + attempt)
        return self._earlier_attempts + attempt

    def note(self, entity: str, text: str) -> None:
        if self._trace:
            self._trace.note(entity, text)
