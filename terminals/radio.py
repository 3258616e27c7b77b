"""A terminal's link layer: a cellular and a Wi-Fi interface, and one data link between them."""

import asyncio
import math
from functools import partial
from typing import Protocol

from networks.cell import Cell
from networks.reports import Order, Watch
from terminals.calls import Call, Command, FailureCause
from terminals.procedure import Procedure
from terminals.sharing import Sharing
from terminals.world import World

_ACCESS_S = 0.01  # between tries at random access


class RadioUser(Protocol):
    call: Call | None

    def consume(self, power_mw: float) -> None: ...

    def note(self, text: str) -> None: ...

    def link_made(self, cell: Cell, old: Cell | None) -> None: ...

    def link_left(self, cell: Cell) -> None:
        """To attach to another cell."""

    def attach_failed(self, cell: Cell) -> None: ...

    def link_lost(self, cell: Cell | None, cause: str, order: Order | None) -> None: ...

    def link_failed(self, cell: Cell, cause: FailureCause, target: Cell | None) -> None: ...


class Radio:
    def __init__(
        self, row: int, world: World, user: RadioUser, procedure: Procedure, sharing: Sharing | None
    ) -> None:
        """There is ``sharing`` if any terminal's calls can shrink."""
        self._sharing = sharing
        self.cell: Cell | None = None
        self.left: Cell | None = None
        """The cell that it has left for the attach that is under way, and that keeps its units."""
        self.attaching: asyncio.TimerHandle | None = None
        self._by_itself = False
        self._dead: Cell | None = None
        """The cell that has gone down during this attach. It is a failure if that fails too."""
        self.prepared: tuple[tuple[int, ...], Command] = (), Command()
        """The targets to which it may move by itself, and the command behind them."""
        self.need = partial(world.need_of, row)
        self._row, self._world, self._user = row, world, user
        self._procedure, self._loop = procedure, asyncio.get_running_loop()
        self._t310: asyncio.TimerHandle | None = None
        self._t304_s = math.inf
        if world.monitor:
            world.monitor.listeners[row] = self._on_sync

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

    # Attaching

    def start_attaching(self, cell: Cell, prepared: bool = False) -> bool:
        """False if the cell is out of reach, or if the command was lost."""
        if self.attaching or self._row in self._world.searching:
            return False
        if not prepared and self.loses_command():
            return False
        old, call, procedure = self.cell, self._user.call, self._procedure
        timers = procedure.timers if old else None
        if not (timers or self._world.hears(self._row, cell)):  # with timers it finds out too late
            return False
        delay_s = procedure.attach_time_s(cell.spec, bool(call and call.connected_s is not None))
        self._t304_s, self._by_itself, self._dead = math.inf, prepared, None
        if timers:
            limited = timers.t304_s is not None and cell.spec.tech != "wifi"
            self._t304_s = self._loop.time() + (timers.t304_s or 0.0 if limited else delay_s)
            self.monitor(False)
        self._try(cell, delay_s, prepared)
        if old and procedure.breaks(old.spec, cell.spec):
            self.left = self.detach(retain=True)
            self._user.link_left(old)
        return True

    @property
    def moving_by_itself(self) -> bool:
        """To a prepared target. It hears no command until that has ended."""
        return self._by_itself and self.attaching is not None

    def stop_attaching(self) -> None:
        if self.attaching:
            self.attaching.cancel()
            self.attaching = self.left = None
            if self.cell:
                self.monitor(True)

    def _try(self, cell: Cell, delay_s: float, prepared: bool) -> None:
        if self._loop.time() + delay_s > self._t304_s + 1e-9:
            self.attaching = self._loop.call_at(self._t304_s, self._give_up, cell)
        else:
            self.attaching = self._loop.call_later(delay_s, self._attach, cell, prepared)

    def _attach(self, cell: Cell, prepared: bool) -> None:
        call, world, row = self._user.call, self._world, self._row
        link = world.measure(row, call.rate_kbps).get(cell.index) if call else None
        reserved = cell.take_over if prepared else cell.admits
        if call is None or link is None or not reserved(key := call.key):
            if self._t304_s < math.inf:
                self._try(cell, _ACCESS_S, prepared)
            else:
                self._give_up(cell)
            return
        self.attaching = self.left = None
        old = self.detach(retain=True)
        self.cell, world.call_keys[row] = cell, key
        world.serve(row, cell, call.rate_kbps, link.units)
        self.monitor(True)
        cell.attach(key, self)
        cell.ledger.levels[key] = call.level
        if not link.units <= cell.ledger.units[key] <= link.grant:
            cell.adapt([(key, link.grant, link.units)])  # it has changed since it was measured
        if self._sharing:
            self._sharing.join(cell, row, call)
        self._user.consume(link.power_mw)
        self._user.link_made(cell, old)

    def _give_up(self, cell: Cell) -> None:
        """A terminal that has kept its old link stays on it."""
        left = self.left
        self.stop_attaching()
        if left and self._procedure.timers:
            if (key := self._world.call_keys[self._row]) in left.ledger.units:
                left.release(key, Order())
            self._user.link_failed(left, "t304", cell)
        elif self._dead:
            self._user.link_failed(self._dead, "cell-failed", None)
        else:
            self._user.attach_failed(cell)

    def detach(self, retain: bool) -> Cell | None:
        old, self.cell = self.cell, None
        if old:
            if self._sharing:
                self._sharing.leave(old, self._row)
            if (key := self._world.call_keys[self._row]) in old.attached:
                old.detach(key, retain=retain)
            self._world.serve(self._row, None)
            self._user.consume(0)
            self.monitor(False)
            if self.prepared[0]:
                self.prepared = (), Command()
        return old

    # Failing

    @property
    def out_of_sync(self) -> bool:
        return self._t310 is not None

    def monitor(self, on: bool) -> None:
        """Stop T310, and count afresh or not at all."""
        if monitor := self._world.monitor:
            monitor.watch(self._row, on)
            if self._t310:
                self._t310.cancel()
                self._t310 = None

    def loses_command(self) -> bool:
        """A handover command is due. As in TR 36.839, the link fails if T310 is running."""
        if lost := self._t310 is not None:
            self._fail("command-lost")
        return lost

    def _on_sync(self, out: bool) -> None:
        assert self._procedure.timers
        if self._t310:
            self._t310.cancel()
        self._t310 = None
        self._user.note("is out of sync, so T310 starts" if out else "is in sync, so T310 stops")
        if out:
            self._t310 = self._loop.call_later(self._procedure.timers.t310_s, self._fail, "t310")

    def _fail(self, cause: FailureCause) -> None:
        cell = self.detach(retain=False)
        assert cell
        self._user.link_failed(cell, cause, None)

    # From the cell

    def granted(self, units: int) -> None:
        self._world.regrant(self._row, units)

    def lost(self, cause: str, order: Order | None = None) -> None:
        dead = cause == "cell-failed" and self._procedure.timers
        if dead and not self.attaching:
            self._fail("cell-failed")
            return
        self._dead = self.cell if dead else None
        self._user.link_lost(self.detach(retain=False), cause, order)
