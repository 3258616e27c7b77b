"""Picking one handover attempt's events out of a run's, and naming their phases."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice, takewhile
from typing import Any, NamedTuple

from mih import Message, vendor
from mih.codes import HandoverResult, Opcode, Service
from mih.message import Ack, Fragment, name_of
from mih.messages import MnCommitResponse
from mihlab.present.trace.brief import Names
from mihlab.present.trace.gaps import Gap, gaps
from mihlab.records.trace import trace_pb2 as pb
from mihlab.records.trace.events import Event, Frame, Local, concerned

TAIL_S = 60.0
"""How long after its end an attempt's last frames are looked for."""

TRIGGER, PREPARE, EXECUTE, FINISH = "Trigger", "Prepare", "Execute", "Finish"
_PHASES = {
    "Net_HO_Candidate_Query": PREPARE,
    "N2N_HO_Query_Resources": PREPARE,
    "N2N_HO_Commit": PREPARE,
    "MN_HO_Commit": PREPARE,
    "Net_HO_Commit": EXECUTE,
    "Link_Actions": EXECUTE,
    "Link_Handover_Imminent": EXECUTE,
    "Link_Up": EXECUTE,
    "MN_HO_Complete": FINISH,
    "N2N_HO_Complete": FINISH,
}
_REPORTS = ("Link_Parameters_Report", "Link_Going_Down", "Link_Detected")
_LEADING = (*_REPORTS, "MN_HO_Candidate_Query", "Net_HO_Candidate_Query", "MN_HO_Commit")
_SETTLING = ("Link_Up", "Link_Down", "Link_Handover_Complete", "MN_HO_Complete")


class Handover(NamedTuple):
    """A row of handovers.csv. Its times are to the microsecond, as a trace's are."""

    attempt: int
    terminal: str
    origin: str
    target: str
    trigger: str
    trigger_s: float | None
    start_s: float
    end_s: float | None
    """None if the run ended first."""
    outcome: str
    cause: str
    latency_ms: float | None
    interruption_ms: float | None
    break_first: bool
    initiator: str

    @classmethod
    def of(cls, row: Mapping[str, Any]) -> "Handover":
        """From the file's text, or from a row of ``Result.handovers``."""

        def number(key: str) -> float | None:
            return None if row[key] in (None, "") else round(float(row[key]), 6)

        # Of an HOE in another process, a run knows only the trigger and the end.
        known = [s for s in map(number, ("start_s", "trigger_s", "end_s")) if s is not None]
        return cls(
            attempt=int(row["attempt"]),
            terminal=row["terminal"],
            origin=row["from_cell"],
            target=row["to_cell"],
            trigger=row["trigger"],
            trigger_s=number("trigger_s"),
            start_s=known[0],
            end_s=number("end_s"),
            outcome=row["outcome"],
            cause=row["cause"],
            latency_ms=number("latency_ms"),
            interruption_ms=number("interruption_ms"),
            break_first=bool(int(row["break_first"])),
            initiator=row.get("initiator", "network"),
        )

    @property
    def dropped(self) -> bool:
        """No cell had room, so nothing was reserved."""
        return self.cause == "no-resources"

    def gaps(self, events: Iterable[Event], names: Names) -> list[Gap]:
        """The times without a link that begin during an attempt that did not succeed."""
        if self.outcome == "completed":
            return []
        recent = (each for each in events if each.time_s >= self.since_s)
        found = gaps(recent, self.terminal, self.origin, names)
        return [each for each in found if each.start.time_s <= self.until_s]

    @property
    def since_s(self) -> float:
        return self.start_s if self.trigger_s is None else self.trigger_s

    @property
    def until_s(self) -> float:
        return self.start_s + TAIL_S if self.end_s is None else self.end_s


class Step(NamedTuple):
    phase: str
    event: Event


@dataclass(eq=False)
class _Exchange:
    """A request or an indication, with its repeats, acks and response."""

    first: Message
    frames: list[Frame]

    def __post_init__(self) -> None:
        self.name = name_of(self.first).removeprefix("MIH_")
        self.time_s, self.to = self.frames[0].time_s, self.first.destination

    @property
    def offers(self) -> bool:
        """It tells a terminal of its conditional targets."""
        return self.name == "Net_HO_Commit" and vendor.unpack(self.first).order.conditional

    def targets(self, target: str, names: Names) -> bool:
        return target in map(names.get, getattr(self.first, "targets", ()))


def steps(handover: Handover, events: Iterable[Event], names: Names) -> list[Step]:
    """``events`` are in order, and may be the whole run's."""
    last_s = handover.until_s + TAIL_S
    events = [each for each in events if each.time_s <= last_s]
    outages = handover.gaps(events, names)
    relinks = {id(each.end) for each in outages}
    near = [each for each in events if id(each) in relinks or _may_belong(handover, each)]
    exchanges = _exchanges(each for each in near if isinstance(each, Frame))
    own = [each for each in exchanges if handover.terminal in concerned(each.frames[0])]
    local = [each for each in near if isinstance(each, Local)]
    preparation = _preparation(handover, own, names)
    ending = _ending(handover, own, names)
    aftermath = list(_aftermath(handover, own, names, ending, outages))
    chosen = [
        *preparation,
        *_readings(handover, exchanges, local),
        *(each for each in own if _under_way(handover, each, names)),
        *ending,
        *aftermath,
    ]
    phases = {id(x.frames[0]): PREPARE if x.offers else _PHASES.get(x.name) for x in chosen}
    phases |= {id(x.frames[0]): FINISH for x in aftermath if x.name == "Link_Down"}
    phases |= {id(x.end): FINISH for x in outages if x.end and x.end.time_s > handover.until_s}
    wanted = {id(frame) for each in chosen for frame in each.frames} | set(map(id, local))
    told, phase, moved = [], TRIGGER, False
    for event in (each for each in near if id(each) in wanted):
        if preparation and not moved and event.time_s >= handover.start_s:
            phase, moved = EXECUTE, True  # the terminal sets out by itself
        elif isinstance(event, Local) and isinstance(event.what, pb.Decision):
            phase = PREPARE
        elif _answers_commit(event):
            phase = EXECUTE
        elif phase != FINISH and (own_phase := phases.get(id(event))):
            early = own_phase == FINISH and event.time_s < handover.until_s
            phase = EXECUTE if early else own_phase
        told.append(Step(phase, event))
    return told


def _answers_commit(event: Event) -> bool:
    message = event.message if isinstance(event, Frame) else None
    return isinstance(message, MnCommitResponse)


def _may_belong(handover: Handover, event: Event) -> bool:
    if isinstance(event, Frame):
        # An ack or a reading of a cell's ledger names no terminal.
        recent = event.time_s >= handover.since_s
        return not event.error and (recent or handover.terminal in concerned(event))
    if handover.terminal not in concerned(event) or isinstance(event.what, pb.Primitive):
        return False
    if isinstance(event.what, pb.Decision):
        return handover.since_s <= event.time_s <= handover.start_s
    earlier_link = event.what.text.endswith(f" is served by {handover.origin}")
    earlier_link &= handover.outcome == "completed"  # else ``gaps`` needs it
    return handover.since_s <= event.time_s <= handover.until_s and not earlier_link


def _exchanges(frames: Iterable[Frame]) -> list[_Exchange]:
    found: list[_Exchange] = []
    latest: dict[tuple[str, str, int, int, int], _Exchange] = {}
    for frame in frames:
        if not (message := frame.message):
            continue
        ack, answer = isinstance(message, Ack), message.opcode is Opcode.RESPONSE
        ends = (frame.source, frame.destination)[:: 1 if ack == answer else -1]
        key = ends[0], ends[1], message.service, message.aid, message.tid
        if ack or answer or frame.repeat or (isinstance(message, Fragment) and message.number):
            if key in latest:
                latest[key].frames.append(frame)
        else:
            latest[key] = _Exchange(message, [frame])
            found.append(latest[key])
    return found


def _cell(exchange: _Exchange, names: Names, field: str = "link") -> str | None:
    return names.get(getattr(getattr(exchange.first, field, None), "poa", None))


def _preparation(handover: Handover, own: list[_Exchange], names: Names) -> list[_Exchange]:
    """Of a conditional handover: the last offer of its target to arrive, and what led to that."""

    def offered(each: _Exchange) -> bool:
        copies = (x for x in each.frames if x.destination == handover.terminal and not x.lost)
        arrived = any(copy.time_s < handover.start_s for copy in copies)
        return each.offers and arrived and each.targets(handover.target, names)

    tests: list[Callable[[_Exchange], bool]] = [
        offered,
        lambda each: each.name == "N2N_HO_Commit" and each.to == handover.target,
        lambda each: each.name in _REPORTS,
    ]
    earlier = (each for each in reversed(own) if each.time_s < handover.start_s)
    chain = (next(filter(test, earlier), None) for test in tests)
    return list(filter(None, chain)) if handover.initiator == "terminal" else []


def _readings(
    handover: Handover, exchanges: list[_Exchange], local: list[Local]
) -> Iterator[_Exchange]:
    """Of the candidate cells' ledgers, between the trigger and the decision."""
    decisions = [(each.time_s, each.what) for each in local if isinstance(each.what, pb.Decision)]
    for time_s, decision in decisions[-1:]:
        cells = {each.cell for each in decision.options if each.terminal == handover.terminal}
        cells |= {handover.origin, handover.target}
        for each in exchanges:
            read = each.name == "N2N_HO_Query_Resources" and each.to in cells
            if read and handover.since_s <= each.time_s < time_s:
                yield each


def _under_way(handover: Handover, each: _Exchange, names: Names) -> bool:
    """Registrations, and what an earlier attempt sends meanwhile, are left out."""
    within = handover.since_s <= each.time_s <= handover.until_s
    if not within or each.first.service is Service.MANAGEMENT:
        return False
    if each.name == "Link_Down":
        return _cell(each, names) == handover.origin
    if each.name == "N2N_HO_Complete":  # a call that breaks first, or is dropped, leaves early
        return (handover.break_first or handover.dropped) and each.to == handover.origin
    if each.name == "Net_HO_Commit":  # its loss can end the attempt in the same instant
        return (
            each.time_s >= handover.start_s
            and each.targets(handover.target, names)
            and not each.offers
        )
    if each.time_s == handover.end_s:
        return each.time_s == handover.since_s and each.name in _REPORTS
    if each.time_s < handover.start_s:
        return each.name in (*_LEADING, "Link_Actions")
    if each.name == "N2N_HO_Commit":
        return each.to == handover.target
    return each.name not in (*_SETTLING, "Link_Configure_Thresholds")


def _ending(handover: Handover, own: list[_Exchange], names: Names) -> list[_Exchange]:
    """What reports the result, and frees the cells that the call has no use for."""
    if handover.end_s is None:
        return []
    completed = handover.outcome == "completed"
    unused = {handover.origin if completed or handover.dropped else handover.target}
    found: dict[str, _Exchange] = {}
    later = [each for each in own if each.time_s >= handover.end_s]
    for each in later:
        # On the wall clock they follow the end by a moment. MN_HO_Complete is the last of them.
        settling = each.time_s == handover.end_s or (completed and "MN_HO_Complete" not in found)
        if settling and each.name in _SETTLING:
            found.setdefault(each.name, each)
        elif each.name == "Link_Up":  # of the next handover
            break
        elif each.name == "N2N_HO_Complete" and each.to in unused:
            found.setdefault(each.name, each)
        elif each.name == "N2N_HO_Commit":
            unused.discard(each.to)
    ending = list(found.values())
    last_s = max((each.frames[-1].time_s for each in ending), default=handover.end_s)
    links = {"Link_Down": handover.origin, "Link_Configure_Thresholds": handover.target}
    for each in later if completed else ():
        if each.time_s <= last_s and links.get(each.name, "") == _cell(each, names):
            ending.append(each)
            del links[each.name]
    return ending


def _aftermath(
    handover: Handover,
    own: list[_Exchange],
    names: Names,
    ending: list[_Exchange],
    outages: list[Gap],
) -> Iterator[_Exchange]:
    """How the HOE hears of a failure, which may be well after the attempt's end."""
    if handover.end_s is None or handover.outcome == "completed":
        return
    ends = [each.end.time_s if each.end else math.inf for each in outages]
    last_s = max([handover.end_s, *ends, *(each.time_s for each in ending)])
    later = [each for each in own if each.time_s > handover.end_s]
    downs = (x for x in later if x.name == "Link_Down" and _cell(x, names) == handover.origin)
    yield from (each for each in islice(downs, 1) if each.time_s <= last_s)
    # On the wall clock, the frame that goes with the failure is a moment late.
    for each in takewhile(lambda each: each.name != "N2N_HO_Commit", later):
        if each.name == "MN_HO_Complete" and handover.cause in ("attach-failed", "t304"):
            told = any(x.name == each.name for x in ending)
            failed = getattr(each.first, "result", None) == HandoverResult.FAILURE
            if failed and not told and _cell(each, names, "new_link") == handover.target:
                yield each
            return
        if each.name == "Net_HO_Commit" and handover.cause == "command-lost":
            if each.targets(handover.target, names) and not each.offers:
                yield each
            return
