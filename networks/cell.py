"""An LTE base station or a Wi-Fi access point: it reserves, resizes and frees its own units."""

import asyncio
from collections.abc import Callable, Iterable, Sequence
from typing import Protocol

from networks.ledger import CallKey, Demand, Ledger, prepared
from networks.quota import Quota
from networks.reports import Order
from networks.spec import CellSpec


class Bearer(Protocol):
    """The terminal's end of a radio link. What passes here is link-layer, not MIH."""

    @property
    def need(self) -> Callable[[], int]:
        """Gives the units that carry its rate now."""

    def granted(self, units: int) -> None: ...

    def lost(self, cause: str, order: Order | None = None) -> None: ...


class Cell:
    """A holding is attached to a terminal's link, or else it is a reservation and expires."""

    def __init__(
        self,
        spec: CellSpec,
        index: int,
        *,
        reservation_s: float | None,
        quota: Quota | None = None,
        on_power: "Callable[[Cell], None]" = lambda cell: None,
        on_change: "Callable[[Cell], None]" = lambda cell: None,
    ) -> None:
        """Without ``reservation_s`` nothing expires, for an HOE that never loses an order."""
        self.spec, self.index, self.id = spec, index, spec.id
        self.ledger = Ledger(quota or Quota(spec.capacity_units))
        self.peak_units = self.lent_units = 0
        """Free units are lent to calls that can shrink."""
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

    def admits(self, call: CallKey) -> bool:
        return call in self.ledger.units

    def take_over(self, call: CallKey) -> bool:
        """Turn a conditional handover's reservation into the call's. False if there is none."""
        if found := self.admits(prepared(call)):
            self.before_change()
            self._expiries.pop(prepared(call), None)
            self.ledger.take_over(call)
            self._changed()
        return found

    def attach(self, call: CallKey, bearer: Bearer) -> None:
        """Turn a call's reservation into a link."""
        self._expiries.pop(call, None)
        self.attached[call] = bearer
        bearer.granted(units := self.ledger.units[call])
        self.ledger.needs[call] = min(bearer.need(), units)

    def detach(self, call: CallKey, *, retain: bool) -> None:
        """End a link. Retained units wait for the HOE to release them, or expire."""
        del self.attached[call]
        if retain:
            needs = self.ledger.needs  # nobody measures this one again
            needs[call] = min(needs[call], self.ledger.units[call])
            self._let_expire(call)
        else:
            self._free(call)

    def adapt(self, wishes: Iterable[tuple[CallKey, int, int]]) -> None:
        """Link adaptation: resize calls, given their units and needs, as far as their limits go.

        None loses what it holds, and each may take others' headroom for its need.
        """
        measured = False
        for call, units, need in wishes:
            level = self.ledger.levels[call]
            free = room = self._free_for(call, level, 0)
            if free < need:
                if not measured:
                    self.measure_needs()
                measured, room = True, max(free, self._tight_room(call, level, need, 0))
            self._grant(call, level, min(units, room), need, min(units, room) > free, 0)

    def adapt_all(self, calls: Sequence[CallKey], units: Sequence[int]) -> bool:
        """The same for many, without telling their bearers. False if one might fall short."""
        ledger = self.ledger
        used = ledger.used + sum(units) - sum(map(ledger.units.__getitem__, calls))
        if used > ledger.capacity or not ledger.quota.plain:
            return False
        self.before_change()
        ledger.units.update(zip(calls, units, strict=True))
        ledger.used = used
        self._changed()
        return True

    def reserve(self, call: CallKey, demand: Demand) -> int:
        """As many of the units as fit, whatever the HOE believes; or 0, if the need does not."""
        level, units, need, new, squeeze = demand
        guard = self.ledger.quota.guard_for(call, level, not new)
        free = room = self._free_for(call, level, guard)
        if squeeze and free < need:
            self.measure_needs()
            room = max(free, self._tight_room(call, level, need, guard))
        if room < units:
            units = room
        if self.asleep or units < need or not units:
            return 0
        self._grant(call, level, units, need, units > free, guard)
        if call not in self.attached:
            self._let_expire(call)
        return units

    def _free_for(self, call: CallKey, level: int, guard: int) -> int:
        return max(self.ledger.room(call, level, guard)[0], self.ledger.units.get(call, 0))

    def _tight_room(self, call: CallKey, level: int, need: int, guard: int) -> int:
        """With other calls' headroom, as far as the need calls for it."""
        return min(self.ledger.room(call, level, guard, tight=True)[0], need)

    def _grant(
        self, call: CallKey, level: int, units: int, need: int, tight: bool, guard: int
    ) -> None:
        ledger = self.ledger
        self.before_change()
        cut = ledger.squeeze(call, level, units, guard) if tight else []
        ledger.hold(call, level, units, need)
        for each in (call, *cut):
            if bearer := self.attached.get(each):
                bearer.granted(ledger.units[each])
        self._changed()

    def measure_needs(self) -> None:
        """They change with every step, so the ledger has them only when they are asked for."""
        needs, units = self.ledger.needs, self.ledger.units
        for call, bearer in self.attached.items():
            need, held = bearer.need(), units[call]
            needs[call] = need if need < held else held

    @property
    def load_units(self) -> int:
        return self.ledger.used + self.lent_units

    def lend(self, units: int) -> None:
        self.before_change()
        self.lent_units, self.peak_units = units, max(self.peak_units, self.ledger.used + units)

    def release(self, call: CallKey, order: Order) -> bool:
        """A link that is in use is cut only to end the call: the HOE may have missed the attach."""
        if freed := bool(order.cause) or call not in self.attached:
            self._evict(call, "no-resources", order)
        return freed

    def power(self, on: bool) -> bool:
        """Wake; or sleep, if it holds nothing."""
        if not on and self.ledger.units:
            return False
        if on == self.asleep:
            self.asleep = not on
            self._on_power(self)
        return True

    def fail(self) -> None:
        """Lose every link and holding."""
        for call in list(self.ledger.units):
            self._evict(call, "cell-failed")

    def _evict(self, call: CallKey, cause: str, order: Order | None = None) -> None:
        bearer = self.attached.pop(call, None)
        self._free(call)
        if bearer:
            bearer.lost(cause, order)

    def _free(self, call: CallKey) -> None:
        self._expiries.pop(call, None)
        self.before_change()
        self.ledger.free(call)
        self._changed()

    def _changed(self) -> None:
        if self.ledger.used > self.peak_units:
            self.peak_units = self.ledger.used
        self._on_change(self)

    def _let_expire(self, call: CallKey) -> None:
        if self._reservation_s is None:
            return
        self._expiries.pop(call, None)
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
