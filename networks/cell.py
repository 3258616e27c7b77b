"""An LTE base station or a Wi-Fi access point: it reserves, resizes and frees its own units."""

import asyncio
from bisect import bisect_right
from collections.abc import Callable, Sequence
from typing import Protocol

from mih import Mihf, vendor
from mih import messages as m
from mih.codec import MAX_ID
from mih.codes import ActionResult, ActionType, LinkDownReason
from mih.message import VendorTlv
from mih.refusal import refusal
from mih.tasks import Tasks
from mih.types import AssignedResources, LinkActionResult, LinkTuple
from mih.vendor_pb2 import Extension, Order
from mih.vendor_pb2 import Ledger as LedgerPage
from networks.addresses import cell_address
from networks.ledger import CallKey, Ledger
from networks.quota import Quota
from networks.radio import CellSpec

PAGE = 400
"""Holdings in one response, which keeps it under the 32 KiB that Wireshark can dissect."""


class Bearer(Protocol):
    """The terminal's end of a radio link. What passes here is link-layer, not MIH."""

    @property
    def need(self) -> int:
        """The units that carry its rate now."""

    def granted(self, units: int) -> None: ...

    def lost(self, reason: LinkDownReason, order: Order | None = None) -> None: ...


class Cell:
    """A holding is attached to a terminal's link, or else it is a reservation and expires."""

    def __init__(
        self,
        spec: CellSpec,
        index: int,
        mihf: Mihf,
        *,
        reservation_s: float,
        quota: Quota | None = None,
        on_power: "Callable[[Cell], None]" = lambda cell: None,
        on_change: "Callable[[Cell], None]" = lambda cell: None,
    ) -> None:
        self.spec, self.index, self.mihf = spec, index, mihf
        self.id = spec.id
        self.address = cell_address(spec.tech, index)
        self.ledger = Ledger(quota or Quota(spec.capacity_units))
        self.peak_units = 0
        self.before_change: Callable[[], None] = lambda: None
        """Called before the units in use change."""
        self.attached: dict[CallKey, Bearer] = {}
        self._reservation_s, self._on_change = reservation_s, on_change
        self._expiries: dict[CallKey, float] = {}
        """All wait equally long, so the first is the next, and one timer serves."""
        self._loop, self._timing = asyncio.get_running_loop(), False
        self.asleep = False
        """It can be measured and reached, but neither serves nor interferes."""
        self._on_power = on_power
        self._tasks = Tasks()
        mihf.serve(m.LinkActionsRequest, self._on_actions)
        mihf.serve(m.N2nQueryResourcesRequest, self._on_query)
        mihf.serve(m.N2nCommitRequest, self._on_commit)
        mihf.serve(m.N2nCompleteRequest, self._on_complete)

    def start(self, infoserver: str) -> None:
        """Tell the Information Server that the cell is up."""
        self._tasks.spawn(self.mihf.join(infoserver))

    def last_gasp(self, infoserver: str) -> None:
        """One frame that says it goes down. It will not be there to repeat that."""
        self.mihf.request(infoserver, m.DeRegisterRequest()).cancel()

    # The link layer

    def admits(self, call: CallKey) -> bool:
        return call in self.ledger.units

    def attach(self, call: CallKey, bearer: Bearer) -> None:
        """Turn a call's reservation into a link."""
        self._keep(call)
        self.attached[call] = bearer
        bearer.granted(self.ledger.units[call])

    def detach(self, call: CallKey, *, retain: bool) -> None:
        """End a link. Retained units wait for N2N_HO_Complete, or expire."""
        del self.attached[call]
        if retain:
            self._let_expire(call)
        else:
            self._free(call)

    def adapt(self, call: CallKey, units: int, need: int) -> None:
        """Link adaptation: resize a call as far as its limits go. It never loses what it holds."""
        level = self.ledger.levels[call]
        self._grant(call, level, units, need, self._room(call, level, need, False, squeeze=True))

    def adapt_all(self, calls: Sequence[CallKey], units: Sequence[int]) -> bool:
        """The same for many, without telling their bearers. False if one might fall short."""
        ledger = self.ledger
        used = ledger.used + sum(units) - sum(map(ledger.units.__getitem__, calls))
        if used > ledger.capacity or ledger.quota.caps or ledger.quota.reserve:
            return False
        self.before_change()
        ledger.units.update(zip(calls, units, strict=True))
        ledger.used = used
        self._changed()
        return True

    def reserve(
        self, call: CallKey, level: int, units: int, need: int, new: bool, squeeze: bool
    ) -> int:
        """As many of the units as fit, whatever the HOE believes; or 0, if the need does not."""
        guarded = self.ledger.quota.guards_against(level, established=not new)
        room = self._room(call, level, need, guarded, squeeze)
        if self.asleep or min(units, room) < max(need, 1):
            return 0
        granted = self._grant(call, level, units, need, room, guarded)
        if call not in self.attached:
            self._let_expire(call)
        return granted

    def _room(self, call: CallKey, level: int, need: int, guarded: bool, squeeze: bool) -> int:
        """With ``squeeze``, other calls' headroom counts as far as the need calls for it."""
        ledger = self.ledger
        room = max(ledger.room(call, level, guarded)[0], ledger.units.get(call, 0))
        if squeeze and room < need:
            self._measure_needs()
            room = max(room, min(ledger.room(call, level, guarded, tight=True)[0], need))
        return room

    def _grant(
        self, call: CallKey, level: int, units: int, need: int, room: int, guarded: bool = False
    ) -> int:
        ledger, units, changed = self.ledger, min(units, room), [call]
        self.before_change()
        if units > max(ledger.room(call, level, guarded)[0], ledger.units.get(call, 0)):
            changed += ledger.squeeze(call, level, units, guarded)
        ledger.hold(call, level, units, need)
        for each in changed:
            if bearer := self.attached.get(each):
                bearer.granted(ledger.units[each])
        self._changed()
        return units

    def _measure_needs(self) -> None:
        """They change with every step, so the ledger has them only when they are asked for."""
        needs = self.ledger.needs
        for call, units in self.ledger.units.items():
            bearer = self.attached.get(call)
            needs[call] = min(bearer.need if bearer else needs[call], units)

    def fail(self) -> None:
        """Lose every link, holding and peer."""
        self._tasks.cancel()
        self.mihf.reset()
        for call in list(self.ledger.units):
            self._evict(call, LinkDownReason.NO_BROADCAST)

    def _evict(self, call: CallKey, reason: LinkDownReason, order: Order | None = None) -> None:
        bearer = self.attached.pop(call, None)
        self._free(call)
        if bearer:
            bearer.lost(reason, order)

    def _free(self, call: CallKey) -> None:
        self._keep(call)
        self.before_change()
        self.ledger.free(call)
        self._changed()

    def _changed(self) -> None:
        self.peak_units = max(self.peak_units, self.ledger.used)
        self._on_change(self)

    def _keep(self, call: CallKey) -> None:
        self._expiries.pop(call, None)

    def _let_expire(self, call: CallKey) -> None:
        self._keep(call)
        due = self._expiries[call] = self._loop.time() + self._reservation_s
        if not self._timing:
            self._timing = True
            self._loop.call_at(due, self._expire, due)

    def _expire(self, now: float) -> None:
        for call, due in list(self._expiries.items()):
            if due > now:
                self._loop.call_at(due, self._expire, due)
                return
            self._free(call)
        self._timing = False

    # MIH commands

    def _on_actions(self, request: m.LinkActionsRequest) -> m.LinkActionsResponse:
        """Sleep, if it holds nothing; or wake."""
        kinds = [action.type for action in request.actions]
        sleep = kinds == [ActionType.LOW_POWER] and not self.ledger.units
        if not sleep and kinds != [ActionType.POWER_UP]:
            return refusal(request)
        if sleep != self.asleep:
            self.asleep = sleep
            self._on_power(self)
        done = LinkActionResult(request.actions[0].id, ActionResult.SUCCESS)
        return m.LinkActionsResponse(results=(done,))

    def _on_query(self, request: m.N2nQueryResourcesRequest) -> m.N2nQueryResourcesResponse:
        after = vendor.unpack(request).ledger.after
        self._measure_needs()
        start, units = (after.terminal, after.call), self.ledger.units
        calls = sorted(units)
        calls = calls[bisect_right(calls, start) :]
        page = Extension(ledger=LedgerPage(more=len(calls) > PAGE, asleep=self.asleep))
        add = page.ledger.holdings.add
        for call in calls[:PAGE]:
            x = add()
            (x.terminal, x.call), x.units, x.attached = call, units[call], call in self.attached
            x.level, x.least_units = self.ledger.levels[call], self.ledger.needs[call]
        available = self.ledger.used < self.ledger.capacity
        return m.N2nQueryResourcesResponse(available=available, vendor=vendor.pack(page))

    def _on_commit(self, request: m.N2nCommitRequest) -> m.N2nCommitResponse:
        extension = vendor.unpack(request)
        call, wanted = (request.terminal, extension.order.call), extension.grant
        named = len(request.terminal) <= MAX_ID and request.terminal.isprintable()
        terms = wanted.level, wanted.units, wanted.least_units, wanted.new, wanted.squeeze
        if not (named and (units := self.reserve(call, *terms))):
            return refusal(request)
        return m.N2nCommitResponse(
            terminal=request.terminal,
            link=LinkTuple(request.link_id, self.address),
            assigned=AssignedResources(),
            vendor=_granting(units),
        )

    def _on_complete(self, request: m.N2nCompleteRequest) -> m.N2nCompleteResponse:
        order = vendor.unpack(request).order
        call = (request.terminal, order.call)
        # A link that is in use is cut only to end the call: the HOE may have missed the attach.
        retained = call in self.attached and not order.cause
        if not retained:
            self._evict(call, LinkDownReason.NO_RESOURCE, order)
        return m.N2nCompleteResponse(
            terminal=request.terminal,
            link=request.link,
            new_link=request.new_link,
            retained=retained,
            vendor=_granting(self.ledger.units[call]) if retained else (),
        )


def _granting(units: int) -> tuple[VendorTlv, ...]:
    extension = Extension()
    extension.grant.units = units
    return vendor.pack(extension)
