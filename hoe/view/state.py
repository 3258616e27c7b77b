"""What the HOE has been told."""

import asyncio
import itertools
import math
import struct
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Literal, NamedTuple, Protocol

from hoe.decide.arrays import NONE
from hoe.decide.situation import Claim
from hoe.view.bests import Bests
from networks.ledger import CallKey, Demand, Ledger
from networks.quota import Policy
from networks.reports import Circumstances, Measurement, Measurements, Order, Report, Tech, Trigger

Reason = (
    Trigger
    | Literal[
        "new-call",
        "link-down",
        "terminal",
        "level-changed",
        "displaced",
        "re-solve",
        "energy",
        "queue",
    ]
)

_PACKED = attrgetter(*Measurements._fields[1:])
_PACK = struct.Struct(f"{len(Measurements._fields) - 1}d").pack


class Motive(NamedTuple):
    """Why a call is decided or moved, and when the event behind that left its terminal."""

    reason: Reason
    since_s: float


@dataclass(eq=False)
class Cell:
    id: str
    index: int
    tech: Tech
    capacity: int
    unit_khz: float
    x_m: float
    y_m: float
    radius_m: float
    ledger: Ledger
    """With messages, a copy of the cell's own, with the reservations that are on their way."""
    unsettled: dict["Call", None] = field(default_factory=dict)
    """The calls that may have yet to come or go, as their goals say."""
    queue: dict["Call", None] = field(default_factory=dict)
    """The calls that wait for units, here or elsewhere, and that hear this cell."""
    prepared: dict["Call", None] = field(default_factory=dict)
    """The calls for which it holds units as a conditional target."""
    releasing: set[CallKey] = field(default_factory=set)
    committing: set[CallKey] = field(default_factory=set)
    touched: set[CallKey] = field(default_factory=set)
    """Holdings that changed since the ledger was asked for, so its answer may be behind."""
    heard_s: float = -math.inf
    reachable: bool = True
    down_s: float | None = None
    """When the HOE was told that it is down. No question to it is then waited for."""
    asleep: bool = False

    @property
    def roomy(self) -> bool:
        """At most half way to its lowest limit."""
        quota = self.ledger.quota
        held_back = max(quota.most_guard, quota.reserve)
        return 2 * self.ledger.used <= min(
            self.capacity - held_back, *quota.caps.values(), math.inf
        )

    def fail(self, now: float) -> None:
        self.reachable, self.down_s = False, now

    def revive(self) -> None:
        self.reachable, self.down_s = True, None
        self.doubt()

    def doubt(self) -> None:
        """Have the ledger read again before it is next relied on."""
        self.heard_s = -math.inf


@dataclass(eq=False, slots=True)
class Call(Claim):
    """A call is on ``cell``, and should be on ``goal``. Decisions set the goal and count on it."""

    rate_kbps: float = 0.0
    signal_weight: float = 0.0
    links: Mapping[int, Measurement] = field(default_factory=dict)
    packed: bytes | None = None
    heard_s: float = -math.inf
    made_s: float = 0.0
    """When its last report was made, on its terminal's clock."""
    asked_s: float = -math.inf
    """The same for the report behind its last trigger."""
    cell: int = NONE
    starved: bool = False
    triggered: Sequence[int] = ()
    nearing: Sequence[int] = ()
    circumstances: Circumstances | None = None
    row: int = NONE
    update: int = 0
    """For a ``Present``: its terminal, and the update of its links that was last read."""

    trigger: Motive | None = None
    """Set while it waits for a decision."""
    missed: Motive | None = None
    """A trigger that came while its own cell was being asked for more units."""
    answer: asyncio.Future[Order | None] | None = None
    """Its open MN_HO_Candidate_Query: None admits it, and an order refuses it."""
    goal_units: int = 0
    goal_need: int = 0
    squeezing: bool = False
    """It fits at its goal only if other calls give up headroom."""
    moved_s: float = -math.inf
    growing: bool = False
    """The goal is more units of its own cell."""
    dismissal: Order | None = None
    motive: Motive = Motive("new-call", 0.0)
    self_moving: bool = False
    """Its terminal asked for candidates, and will commit to one itself."""

    busy: bool = False
    """A command about it is under way."""
    gone: str = ""
    """Why the HOE no longer follows it."""
    broken: bool = False
    """Its link was cut to open a cycle."""
    visited: dict[int, None] = field(default_factory=dict)
    """The cells where it may hold units."""
    prepared: dict[int, bool] | None = None
    """Its conditional targets, and whether each is ready."""
    offered: tuple[int, ...] = ()
    """Those that its terminal has been told of."""
    setbacks: dict[int, int] = field(default_factory=dict)
    """Failed attempts by cell, since it last came to rest."""

    @property
    def terminal(self) -> str:
        return self.key[0]

    @property
    def number(self) -> int:
        return self.key[1]

    @property
    def resting(self) -> bool:
        return self.at_goal and not (self.busy or self.trigger or self.dismissal)

    @property
    def at_goal(self) -> bool:
        return self.cell == self.goal != NONE and not self.growing

    def pack(self) -> bytes:
        """Its links as doubles, from which tables are built."""
        self.packed = b"".join([_PACK(*_PACKED(link)) for link in self.links.values()])
        return self.packed

    def can_reach(self, cell: int) -> bool:
        """By a link that is not about to end."""
        return cell in self.links and not self.links[cell].fading_s

    def request(self, cell: int, units: int, need: int) -> Demand:
        link, established = self.links.get(cell), self.established
        least = need if link is None or need < link.units else link.units
        return Demand(self.level, units, least, not established, self.squeezing or established)

    def reply(self, refusal: Order | None) -> bool:
        """Answer its open query. False if it has none."""
        answer, self.answer = self.answer, None
        if answer and not answer.done():
            answer.set_result(refusal)
        return answer is not None


class Present(Protocol):
    """With ideal signalling, what is about to be used is brought up to date first."""

    def read_calls(self, calls: Iterable[Call]) -> None: ...

    def read_links(self, calls: Sequence[Call]) -> Measurements | None:
        """All at once, and without keeping them, where that is faster than ``read_calls``."""

    def read_needs(self, cell: Cell) -> bool:
        """Into its ledger. False if they never change."""


class View:
    def __init__(self, policy: Policy, present: Present | None = None) -> None:
        self.policy, self.present = policy, present
        self.cells: list[Cell] = []
        self.cell_index: dict[str, int] = {}
        self.calls: dict[str, Call] = {}
        """By terminal, oldest first."""
        self.by_key: dict[CallKey, Call] = {}
        self.waiting: dict[Call, tuple[int, ...]] = {}
        """The calls in a queue, each with the cells that list it."""
        self.bests = Bests()
        self._ages = itertools.count()

    def add_cell(
        self,
        id: str,
        tech: Tech,
        unit_khz: float,
        place: tuple[float, float, float],
        ledger: Ledger,
    ) -> Cell:
        index = self.cell_index[id] = len(self.cells)
        self.cells.append(Cell(id, index, tech, ledger.capacity, unit_khz, *place, ledger))
        return self.cells[index]

    def add_call(self, terminal: str, number: int) -> Call:
        call = self.calls[terminal] = Call((terminal, number), next(self._ages))
        self.by_key[call.key] = call
        return call

    def aim(self, call: Call, goal: int, units: int = 0, need: int = 0) -> None:
        """Set a call's goal. By default it is to have there what its terminal reported."""
        if call.goal != NONE:
            self.cells[call.goal].unsettled[call] = None
        if goal != NONE:
            self.cells[goal].unsettled[call] = None
        if not units:
            link = call.links.get(goal)
            units, need = (link.grant, link.units) if link else (1, 1)
        call.goal, call.goal_units, call.goal_need = goal, units, need
        call.growing = call.squeezing = False

    def enqueue(self, call: Call, cell: int) -> None:
        """With no cell, it leaves the queue."""
        for n in self.waiting.pop(call, ()):
            del self.cells[n].queue[call]
        call.awaited = cell
        if cell != NONE:
            self.waiting[call] = tuple(call.links)
            for n in call.links:
                self.cells[n].queue[call] = None

    def planned(self, cell: Cell) -> Ledger:
        """A cell's ledger as it will be once every call has reached its goal."""
        ledger, n = cell.ledger.copy(), cell.index
        for key in cell.releasing:
            ledger.free(key)
        for call in list(cell.unsettled):
            if call.goal == n and not (call.at_goal and call.key in ledger.units):
                ledger.hold(call.key, call.level, call.goal_units, call.goal_need)
            elif call.goal != n and n in call.visited and self.by_key.get(call.key, call) is call:
                ledger.free(call.key)
            else:
                del cell.unsettled[call]
        return ledger

    def note(self, call: Call, report: Report, now: float) -> None:
        level, call.heard_s = call.level, now
        (
            _,
            call.made_s,
            _,
            call.level,
            call.rate_kbps,
            weight,
            serving,
            call.starved,
            call.established,
            call.may_preempt,
            call.preemptable,
            links,
            call.queue_places,
            least_kbps,
            call.triggered,
            call.nearing,
            call.circumstances,
        ) = report
        call.stretch = call.rate_kbps / least_kbps if 0 < least_kbps < call.rate_kbps else 1.0
        if serving != call.cell:
            call.cell = serving
            if serving != NONE:
                call.visited[serving] = None
        if links is not call.links or level != call.level or weight != call.signal_weight:
            call.signal_weight = weight
            self.note_links(call, links)
        if serving != NONE and call.key in (ledger := self.cells[serving].ledger).units:
            ledger.levels[call.key] = call.level
            if not (self.present or call.starved) and serving in links:
                _adapt(ledger, call, links[serving])

    def note_links(self, call: Call, links: Mapping[int, Measurement]) -> None:
        call.links, call.packed, quality, power_mw = links, None, 0.0, math.inf
        for link in links.values():
            if link.quality > quality:
                quality = link.quality
            if link.power_mw < power_mw:
                power_mw = link.power_mw
        self.bests.set(call, call.level, quality, 1 / power_mw)

    def forget(self, call: Call, why: str) -> None:
        call.gone, call.trigger, call.cell = why, None, NONE
        self.aim(call, NONE)
        if call.answer:
            call.reply(None)
        self.bests.remove(call)
        if self.calls.get(call.key[0]) is call:
            del self.calls[call.key[0]], self.by_key[call.key]


def _adapt(ledger: Ledger, call: Call, link: Measurement) -> None:
    """Its cell has kept up with its link since the copy of the ledger was read."""
    held = ledger.units[call.key]
    if held < link.units:
        held = max(link.units, min(link.grant, held + ledger.capacity - ledger.used))
    elif held > 2 * link.grant - link.units:
        held = link.grant
    ledger.hold(call.key, call.level, held, link.units)
