"""A terminal's link layer: an LTE and a Wi-Fi interface, and one data link between them."""

import asyncio
import math
from collections.abc import Mapping
from typing import Protocol

from mih import Device, Mihf, codes, types
from mih import messages as m
from mih.codes import ActionResult, ActionType, Direction, LinkDownReason
from mih.message import VendorTlv
from mih.vendor_pb2 import Order, Watch
from networks.addresses import terminal_link
from networks.cell import Cell
from networks.ledger import CallKey
from networks.radio import Tech
from terminals.calls import Call
from terminals.interface import Interface
from terminals.world import World


class RadioUser(Protocol):
    """What the link layer needs from its terminal besides MIH."""

    call: Call | None

    def report(self) -> tuple[VendorTlv, ...]: ...

    def consume(self, power_mw: float) -> None: ...

    def link_made(self, cell: Cell) -> None: ...

    def link_lost(self, reason: LinkDownReason, order: Order | None) -> None: ...

    def attach_ended(self, cell: Cell, success: bool) -> None: ...


class Radio:
    def __init__(
        self, row: int, world: World, mihf: Mihf, user: RadioUser, attach_s: Mapping[Tech, float]
    ) -> None:
        self.cell: Cell | None = None
        self.attaching: asyncio.TimerHandle | None = None
        self.link_ids = {tech: terminal_link(tech, row) for tech in attach_s}
        self._row, self._world, self._mihf, self._user = row, world, mihf, user
        self._attach_s, self._loop = attach_s, asyncio.get_running_loop()
        world.sleepers[row] = self
        device = Device(info="mihlab terminal", vendor=user.report)
        for link_id in self.link_ids.values():
            mihf.add_link(Interface(link_id, self), device)

    def link(self, cell: Cell | None) -> types.LinkTuple:
        """The link to a cell. With no cell, LTE's stands for the terminal."""
        if cell is None:
            return types.LinkTuple(self.link_ids["lte"])
        return types.LinkTuple(self.link_ids[cell.spec.tech], cell.address)

    @property
    def _key(self) -> CallKey:
        return self._world.call_keys[self._row]

    @property
    def starved(self) -> bool:
        return self._world.need.item(self._row) > self._world.held.item(self._row)

    @property
    def need(self) -> int:
        need: int = self._world.need.item(self._row)
        return need

    def announce_down(self, cell: Cell | None, reason: LinkDownReason) -> None:
        event = m.LinkDown(link=self.link(cell), reason=reason, vendor=self._user.report())
        self._mihf.link_event(event)

    def announce_level(self, level: int) -> None:
        """The standard has no event for it, so it rides on a report that crosses no threshold."""
        if self.cell and (known := self.parameters()):
            self.cell.ledger.levels[self._key] = level
            self._report(types.Param(types.SINR, known[types.SINR]), None)

    def stop_attaching(self) -> None:
        if self.attaching:
            self.attaching.cancel()
            self.attaching = None

    # MIH_LINK_SAP

    @property
    def stopped(self) -> bool:
        return self._world.stopped

    def start_scanning(self) -> None:
        self._world.scanning[self._row] = True

    def parameters(self) -> dict[types.ParamType, int]:
        """Of the serving link: dBm, dB and kbps, each as a 16-bit value."""
        world, row, cell = self._world, self._row, self.cell
        if cell is None:
            return {}
        efficiency, signal_dbm, sinr_db = world.link(row, cell)
        rate_kbps = efficiency * cell.spec.unit_khz * int(world.held[row])
        return {
            types.SIGNAL_STRENGTH: _dbm(signal_dbm) & 0xFFFF,
            types.SINR: math.floor(sinr_db) & 0xFFFF,
            types.DATA_RATE: min(int(rate_kbps), 0xFFFF),
            types.THROUGHPUT: min(int(min(rate_kbps, world.rate_kbps[row])), 0xFFFF),
        }

    def act(self, action: types.LinkAction) -> ActionResult:
        if action.type == ActionType.POWER_UP:
            cell = self._world.first_cell([action.poa])
            if cell is None or self.link_ids[cell.spec.tech] != action.id:
                return ActionResult.INCAPABLE
            if self.attaching or cell is self.cell:
                return ActionResult.REFUSED
            if not self._world.hears(self._row, cell):
                return ActionResult.FAILURE
            self.attaching = self._loop.call_later(
                self._attach_s[cell.spec.tech], self._attach, cell
            )
            return ActionResult.SUCCESS
        if action.type != ActionType.DISCONNECT:
            return ActionResult.INCAPABLE
        if self.cell and self.link(self.cell).id == action.id:
            retain = codes.ActionAttributes.RETAIN_RESOURCES in action.attributes
            self.announce_down(self._detach(retain), LinkDownReason.EXPLICIT_DISCONNECT)
        return ActionResult.SUCCESS

    def configure(self, config: types.ParamConfig, watch: Watch, attached: bool) -> bool:
        """One threshold on the SINR, from above: in dB and once, or following the link."""
        world, row = self._world, self._row
        if config.type != types.SINR:
            return False
        if config.action == codes.ThresholdAction.CANCEL or 0 < watch.share < 1:
            share = 0 if config.action == codes.ThresholdAction.CANCEL else watch.share
            world.watch[row], world.suppress_report[row] = share, watch.only_if_rivalled
            world.margin[row] = watch.margin if 0 < watch.margin < math.inf else 0
            world.least_sinr[row] = 0
            world.threshold[row] = share * world.link(row, self.cell).efficiency if self.cell else 0
            return True
        one_shot = config.action == codes.ThresholdAction.SET_ONE_SHOT and not config.period_ms
        directions = [threshold.direction for threshold in config.thresholds]
        if not (attached and one_shot and directions == [Direction.BELOW]):
            return False
        decibels = min(types.signed(config.thresholds[0].value), 1000)
        world.least_sinr[row] = 10 ** (decibels / 10)
        return True

    def _attach(self, cell: Cell) -> None:
        self.attaching, call = None, self._user.call
        link = self._world.measure(self._row, call.rate_kbps).get(cell.index) if call else None
        if call is None or link is None or not cell.admits(call.key):
            self._user.attach_ended(cell, success=False)
            return
        old = self._detach(retain=True)
        self.cell, self._world.call_keys[self._row] = cell, call.key
        self._world.serve(self._row, cell, call.rate_kbps, link.units)
        cell.attach(call.key, self)
        cell.ledger.levels[call.key] = call.level
        if not link.units <= self._world.held.item(self._row) <= link.grant:
            cell.adapt(call.key, link.grant, link.units)  # it has changed since it was measured
        self._user.consume(link.power_mw)
        self._user.link_made(cell)
        # MN_HO_Complete follows with the report, and is repeated until it is answered.
        self._mihf.link_event(m.LinkUp(link=self.link(cell)), acked=False)
        if old and old.spec.tech != cell.spec.tech:  # or else the one interface has stayed up
            down = m.LinkDown(link=self.link(old), reason=LinkDownReason.EXPLICIT_DISCONNECT)
            self._mihf.link_event(down, acked=False)
        self._user.attach_ended(cell, success=True)

    def _detach(self, retain: bool) -> Cell | None:
        old, self.cell = self.cell, None
        if old:
            if self._key in old.attached:
                old.detach(self._key, retain=retain)
            self._world.serve(self._row, None)
            self._user.consume(0)
        return old

    # From the cell

    def granted(self, units: int) -> None:
        self._world.regrant(self._row, units)

    def lost(self, reason: LinkDownReason, order: Order | None = None) -> None:
        old = self._detach(retain=False)
        self._user.link_lost(reason, order)
        self.announce_down(old, reason)

    # From the world

    def out_of_range(self) -> None:
        self.lost(LinkDownReason.PACKET_TIMEOUT)

    def starving(self) -> None:
        world, row = self._world, self._row
        rate = float(world.rate_kbps[row])
        carried = rate * int(world.held[row]) // int(world.need[row])
        threshold = types.Threshold(min(math.ceil(rate), 0xFFFF), Direction.BELOW)
        self._report(types.Param(types.THROUGHPUT, min(int(carried), 0xFFFF)), threshold)

    def below_threshold(self, sinr_db: int | None) -> None:
        """A threshold that follows the link has no whole dB, so the next one up stands for it."""
        assert self.cell
        sinr = math.floor(self._world.link(self._row, self.cell).sinr_db)
        crossed = types.Threshold(
            (sinr + 1 if sinr_db is None else sinr_db) & 0xFFFF, Direction.BELOW
        )
        # One that follows the link reports again by itself, so a lost report needs no repeat.
        self._report(types.Param(types.SINR, sinr & 0xFFFF), crossed, acked=sinr_db is not None)

    def stronger_cell(self, rival_dbm: float) -> None:
        """Another cell has been stronger, by the hysteresis, for the time to trigger."""
        threshold = types.Threshold(_dbm(rival_dbm) & 0xFFFF, Direction.BELOW)
        own = self.parameters()[types.SIGNAL_STRENGTH]
        self._report(types.Param(types.SIGNAL_STRENGTH, own), threshold)

    def detected(self, cells: list[Cell]) -> None:
        found = []
        for cell in cells:
            efficiency, signal_dbm, sinr_db = self._world.link(self._row, cell)
            whole_kbps = efficiency * cell.spec.unit_khz * cell.spec.capacity_units
            found.append(
                types.DetectedLink(
                    self.link(cell),
                    network_id=cell.id,
                    aux_id="",
                    signal=types.Dbm(_dbm(signal_dbm)),
                    sinr=math.floor(sinr_db) & 0xFFFF,
                    rate_kbps=min(int(whole_kbps), 2**32 - 1),
                    mih_capabilities=codes.MihCapabilities.COMMAND,
                    network_capabilities=codes.NetworkCapabilities.MIH,
                )
            )
        self._mihf.link_event(m.LinkDetected(detected=tuple(found), vendor=self._user.report()))

    def going_down(self, seconds: float) -> None:
        event = m.LinkGoingDown(
            link=self.link(self.cell),
            within_ms=min(int(seconds * 1000), 0xFFFF),
            reason=codes.GoingDownReason.PARAMETER_DEGRADING,
            vendor=self._user.report(),
        )
        self._mihf.link_event(event)

    def _report(
        self, param: types.Param, crossed: types.Threshold | None, acked: bool = True
    ) -> None:
        reports = (types.ParamReport(param, crossed),)
        link, report = self.link(self.cell), self._user.report()
        event = m.LinkParametersReport(link=link, reports=reports, vendor=report)
        self._mihf.link_event(event, acked=acked)


def _dbm(signal_dbm: float) -> int:
    return min(max(round(signal_dbm), -128), 127)
