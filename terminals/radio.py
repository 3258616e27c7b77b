"""A terminal's link layer: an LTE and a Wi-Fi interface, and one data link between them."""

import asyncio
import math
from collections.abc import Mapping
from functools import partial
from typing import Protocol

from networks.cell import Cell
from networks.radio import Tech
from networks.reports import Order, Watch
from terminals.calls import Call
from terminals.sharing import Sharing
from terminals.world import World


class RadioUser(Protocol):
    call: Call | None

    def consume(self, power_mw: float) -> None: ...

    def link_made(self, cell: Cell, old: Cell | None) -> None: ...

    def attach_failed(self, cell: Cell) -> None: ...

    def link_lost(self, cell: Cell | None, cause: str, order: Order | None) -> None: ...


class Radio:
    def __init__(
        self,
        row: int,
        world: World,
        user: RadioUser,
        attach_s: Mapping[Tech, float],
        sharing: Sharing | None,
    ) -> None:
        """There is ``sharing`` if any terminal's calls can shrink."""
        self._sharing = sharing
        self.cell: Cell | None = None
        self.attaching: asyncio.TimerHandle | None = None
        self.need = partial(world.need_of, row)
        self._row, self._world, self._user = row, world, user
        self._attach_s, self._loop = attach_s, asyncio.get_running_loop()

    def watch(self, watch: Watch) -> None:
        """Set a threshold that follows the serving link."""
        world, row = self._world, self._row
        world.watch[row], world.suppress_report[row] = watch.share, watch.only_if_rivalled
        world.margin[row] = watch.margin if 0 < watch.margin < math.inf else 0
        world.least_sinr[row] = 0
        efficiency = world.link(row, self.cell).efficiency if self.cell else 0
        world.threshold[row] = watch.share * efficiency

    def level_changed(self) -> None:
        if self._sharing and self.cell:
            self._sharing.changed(self.cell)

    def start_attaching(self, cell: Cell) -> bool:
        """False if the cell is out of reach."""
        if heard := self._world.hears(self._row, cell):
            delay_s = self._attach_s[cell.spec.tech]
            self.attaching = self._loop.call_later(delay_s, self._attach, cell)
        return heard

    def stop_attaching(self) -> None:
        if self.attaching:
            self.attaching.cancel()
            self.attaching = None

    def _attach(self, cell: Cell) -> None:
        self.attaching, call, world, row = None, self._user.call, self._world, self._row
        link = world.measure(row, call.rate_kbps).get(cell.index) if call else None
        if call is None or link is None or not cell.admits(key := call.key):
            self._user.attach_failed(cell)
            return
        old = self.detach(retain=True)
        self.cell, world.call_keys[row] = cell, key
        world.serve(row, cell, call.rate_kbps, link.units)
        cell.attach(key, self)
        cell.ledger.levels[key] = call.level
        if not link.units <= cell.ledger.units[key] <= link.grant:
            cell.adapt([(key, link.grant, link.units)])  # it has changed since it was measured
        if self._sharing:
            self._sharing.join(cell, row, call)
        self._user.consume(link.power_mw)
        self._user.link_made(cell, old)

    def detach(self, retain: bool) -> Cell | None:
        old, self.cell = self.cell, None
        if old:
            if self._sharing:
                self._sharing.leave(old, self._row)
            if (key := self._world.call_keys[self._row]) in old.attached:
                old.detach(key, retain=retain)
            self._world.serve(self._row, None)
            self._user.consume(0)
        return old

    # From the cell

    def granted(self, units: int) -> None:
        self._world.regrant(self._row, units)

    def lost(self, cause: str, order: Order | None = None) -> None:
        self._user.link_lost(self.detach(retain=False), cause, order)
