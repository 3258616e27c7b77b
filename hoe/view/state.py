"""What the HOE believes. Messages are its only source."""

import asyncio
import itertools
import math
import struct
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from hoe.decide.arrays import NONE
from hoe.decide.situation import Claim
from hoe.view.bests import Bests
from mih.codes import LinkType
from mih.types import LinkAddr
from mih.vendor import Trigger
from mih.vendor_pb2 import CellInfo, Order, Report
from mih.vendor_pb2 import Measurement as Heard
from networks.ledger import CallKey, Ledger
from networks.quota import Policy
from networks.reports import MAX_INTERFERERS, Measurement, pack_coupling

Reason = (
    Trigger
    | Literal[
        "new-call", "link-down", "terminal", "level-changed", "displaced", "re-solve", "energy"
    ]
)

MAX_LINKS = 256
"""In one report."""


PACKED = (*Measurement._fields[:8], "rate_kbps", "signal_weight")
_PACK = struct.Struct(f"{len(PACKED)}d").pack


class Motive(NamedTuple):
    """Why a call is decided or moved, and when the event behind that left its terminal."""

    reason: Reason
    since_s: float


@dataclass(eq=False)
class Cell:
    id: str
    index: int
    address: LinkAddr
    link_type: LinkType
    capacity: int
    unit_khz: float
    x_m: float
    y_m: float
    radius_m: float
    ledger: Ledger
    """A copy of the cell's own, with the reservations that are on their way."""
    unsettled: dict["Call", None] = field(default_factory=dict)
    """The calls that may have yet to come or go, as their goals say."""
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
        held_back = max(quota.guard, quota.reserve)
        return 2 * self.ledger.used <= min(
            self.capacity - held_back, *quota.caps.values(), math.inf
        )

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
    links: dict[int, Measurement] = field(default_factory=dict)
    packed: bytes | None = None
    heard_s: float = -math.inf
    cell: int = NONE
    starved: bool = False

    trigger: Motive | None = None
    """Set while it waits for a decision."""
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
        """Each link, the rate and the signal weight as doubles, from which tables are built."""
        own = self.rate_kbps, self.signal_weight
        self.packed = b"".join([_PACK(*link[:8], *own) for link in self.links.values()])
        return self.packed

    def reply(self, refusal: Order | None) -> bool:
        """Answer its open query. False if it has none."""
        answer, self.answer = self.answer, None
        if answer and not answer.done():
            answer.set_result(refusal)
        return answer is not None


def is_sound(report: Report) -> bool:
    """Whether a decision can work with a report, which may come from anyone's terminal."""
    return not report.call or (
        report.level > 0
        and 1e-6 < report.rate_kbps < 1e12
        and math.isfinite(report.since_s)
        and len(report.links) <= MAX_LINKS
        and 0 <= report.signal_weight <= 1
    )


def _sound_link(cell: int, x: Heard, coupling: bytes) -> Measurement | None:
    values = cell, x.efficiency, x.quality, x.power_mw, x.units, x.grant, x.fading_s, x.signal_dbm
    _, efficiency, quality, power_mw, units, grant, fading_s, signal_dbm = values
    if not (1e-15 < efficiency < 1e3 and 0.0 <= quality <= 1.0 and 1e-9 < power_mw < 1e18):
        return None
    if not (0 < units <= grant < 2**50 and 0.0 <= fading_s < 1e9 and -1e5 < signal_dbm < 1e5):
        return None
    return tuple.__new__(Measurement, (*values, coupling))  # in half the time of a call


class View:
    def __init__(self, policy: Policy) -> None:
        self._policy = policy
        self.cells: list[Cell] = []
        self.cell_index: dict[str, int] = {}
        self.by_address: dict[object, Cell] = {}
        self.calls: dict[str, Call] = {}
        """By terminal, oldest first."""
        self.by_key: dict[CallKey, Call] = {}
        self.dismissed: dict[str, Order] = {}
        """Each terminal's last call that the HOE ended."""
        self.bests = Bests()
        self._sequences: dict[str, int] = {}
        self._ages = itertools.count()

    def add_cell(self, info: CellInfo, address: LinkAddr, link_type: LinkType) -> Cell:
        id, place = info.id, (info.x_m, info.y_m, info.radius_m)
        if id not in self.cell_index:
            index = self.cell_index[id] = len(self.cells)
            size, ledger = info.capacity_units, Ledger(self._policy.quota(id, info.capacity_units))
            self.cells.append(
                Cell(id, index, address, link_type, size, info.unit_khz, *place, ledger)
            )
            self.by_address[address] = self.cells[index]
        return self.cells[self.cell_index[id]]

    def add_call(self, terminal: str, number: int) -> Call:
        call = self.calls[terminal] = Call((terminal, number), next(self._ages))
        self.by_key[call.key] = call
        return call

    def aim(self, call: Call, goal: int, units: int = 0, need: int = 0) -> None:
        """Set a call's goal. By default it is to have there what its terminal reported."""
        for n in (call.goal, goal):
            if n != NONE:
                self.cells[n].unsettled[call] = None
        if not units:
            link = call.links.get(goal)
            units, need = (link.grant, link.units) if link else (1, 1)
        call.goal, call.goal_units, call.goal_need = goal, units, need
        call.growing = call.squeezing = False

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

    def is_news(self, terminal: str, report: Report) -> bool:
        """False for a report that a later one has overtaken."""
        if report.sequence <= self._sequences.get(terminal, 0):
            return False
        self._sequences[terminal] = report.sequence
        return True

    def note(self, call: Call, report: Report, now: float) -> None:
        call.level, call.rate_kbps = report.level, report.rate_kbps
        call.signal_weight, call.starved, call.heard_s = report.signal_weight, report.starved, now
        serving = self.cell_index.get(report.serving, NONE)
        if serving != call.cell:
            call.cell = serving
            if serving != NONE:
                call.visited[serving] = None
        call.established = report.established
        call.may_preempt, call.preemptable = not report.may_not_preempt, not report.not_preemptable
        call.links, call.packed, quality, power_mw = {}, None, 0.0, math.inf
        for x in report.links:
            n = self.cell_index.get(x.cell)
            coupling = self._coupling(x) if x.floor else b""
            if n is None or (link := _sound_link(n, x, coupling)) is None:
                continue
            call.links[n] = link
            if link.quality > quality:
                quality = link.quality
            if link.power_mw < power_mw:
                power_mw = link.power_mw
        if not report.links:  # it cannot have come that way, so it was a repeat from the past
            call.heard_s = -math.inf
        self.bests.set(call, call.level, quality, 1 / power_mw)
        if serving != NONE and call.key in (ledger := self.cells[serving].ledger).units:
            ledger.levels[call.key] = call.level

    def _coupling(self, x: Heard) -> bytes:
        named = zip(map(self.cell_index.get, x.interferers), x.ratios, strict=False)
        known = [(n, ratio) for n, ratio in named if n is not None and 0 <= ratio < 1e60]
        cells, ratios = zip(*known[:MAX_INTERFERERS], strict=True) if known else ((), ())
        return pack_coupling(x.floor, cells, ratios) if 1e-60 < x.floor < 1e60 else b""

    def restart(self, terminal: str) -> None:
        """A terminal that registers anew counts its reports and calls from the start."""
        self._sequences.pop(terminal, None)
        self.dismissed.pop(terminal, None)

    def forget(self, call: Call, why: str) -> None:
        call.gone, call.trigger, call.cell = why, None, NONE
        self.aim(call, NONE)
        call.reply(None)
        self.bests.remove(call)
        if self.calls.get(call.terminal) is call:
            del self.calls[call.terminal], self.by_key[call.key]
