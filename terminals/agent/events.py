"""A radio's events and parameters in the standard's terms."""

import math
from collections.abc import Callable

from mih import Mihf, codes, types
from mih import messages as m
from mih.codes import Direction, LinkDownReason
from mih.message import VendorTlv
from networks.addresses import LINK_TYPES, Directory, terminal_link
from networks.cell import Cell
from networks.reports import Event, Order
from terminals.radio import Radio
from terminals.world import World

_REASONS = {
    "": LinkDownReason.EXPLICIT_DISCONNECT,
    "cell-failed": LinkDownReason.NO_BROADCAST,
    "coverage-lost": LinkDownReason.PACKET_TIMEOUT,
    "link-failed": LinkDownReason.PACKET_TIMEOUT,
    "no-resources": LinkDownReason.NO_RESOURCE,
}


class LinkEvents:
    def __init__(
        self,
        row: int,
        world: World,
        radio: Radio,
        mihf: Mihf,
        directory: Directory,
        report: Callable[..., tuple[VendorTlv, ...]],
        moves_by_itself: Callable[[], bool],
    ) -> None:
        self.row, self.world, self.radio, self.directory = row, world, radio, directory
        self.link_ids = {tech: terminal_link(tech, row) for tech in LINK_TYPES}
        self._mihf, self._state, self._moves_by_itself = mihf, report, moves_by_itself

    def link(self, cell: Cell | None) -> types.LinkTuple:
        """The link to a cell. With no cell, LTE's stands for the terminal."""
        if cell is None:
            return types.LinkTuple(self.link_ids["lte"])
        return types.LinkTuple(self.link_ids[cell.spec.tech], self.directory.addresses[cell.index])

    def parameters(self) -> dict[types.ParamType, int]:
        """Of the serving link: dBm, dB and kbps, each as a 16-bit value."""
        world, row, cell = self.world, self.row, self.radio.cell
        if cell is None:
            return {}
        efficiency, signal_dbm, sinr_db = world.link(row, cell)
        rate_kbps = efficiency * cell.spec.unit_khz * int(world.held[row] + world.extra[row])
        call_kbps = max(world.rate_kbps[row], rate_kbps * bool(world.extra[row]))
        return {
            types.SIGNAL_STRENGTH: _dbm(signal_dbm) & 0xFFFF,
            types.SINR: math.floor(sinr_db) & 0xFFFF,
            types.DATA_RATE: min(int(rate_kbps), 0xFFFF),
            types.THROUGHPUT: min(int(min(rate_kbps, call_kbps)), 0xFFFF),
        }

    def link_up(self, cell: Cell, old: Cell | None) -> None:
        # MN_HO_Complete follows with the report, and is repeated until it is answered.
        self._mihf.link_event(m.LinkUp(link=self.link(cell)), acked=False)
        if old and self.link(old).id != self.link(cell).id:  # or else the interface has stayed up
            self.link_left(old)

    def link_left(self, cell: Cell) -> None:
        down = m.LinkDown(link=self.link(cell), reason=LinkDownReason.EXPLICIT_DISCONNECT)
        self._mihf.link_event(down, acked=False)

    def link_down(self, cell: Cell | None, cause: str) -> None:
        event = m.LinkDown(link=self.link(cell), reason=_REASONS[cause], vendor=self._state())
        self._mihf.link_event(event)

    def level_changed(self) -> None:
        """The standard has no event for it, so it rides on a report that crosses no threshold."""
        if known := self.parameters():
            self._report(types.Param(types.SINR, known[types.SINR]), None)

    # From the world

    def out_of_range(self) -> None:
        self.radio.lost("coverage-lost")

    def starving(self) -> None:
        world, row = self.world, self.row
        rate = float(world.rate_kbps[row])
        carried = rate * int(world.held[row]) // int(world.need[row])
        threshold = types.Threshold(min(math.ceil(rate), 0xFFFF), Direction.BELOW)
        self._report(types.Param(types.THROUGHPUT, min(int(carried), 0xFFFF)), threshold)

    def below_threshold(self, sinr_db: int | None) -> None:
        """A threshold that follows the link has no whole dB, so the next one up stands for it."""
        assert self.radio.cell
        sinr = math.floor(self.world.link(self.row, self.radio.cell).sinr_db)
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

    def measured(self, event: Event) -> None:
        if not event.prepares and self._moves_by_itself():
            return
        cell, meter = self.radio.cell, self.world.meter
        assert cell and meter
        own_dbm, crossed_dbm = meter.crossing(self.row, cell.index, event)
        side = Direction.ABOVE if event.name in ("a1", "a4", "b1") else Direction.BELOW
        reports = (
            types.ParamReport(
                types.Param(types.SIGNAL_STRENGTH, _dbm(own_dbm) & 0xFFFF),
                types.Threshold(_dbm(crossed_dbm) & 0xFFFF, side),
            ),
        )
        state = self._state(Order(trigger=event.trigger))
        self._mihf.link_event(
            m.LinkParametersReport(link=self.link(cell), reports=reports, vendor=state)
        )

    def detected(self, cells: list[Cell]) -> None:
        found = []
        for cell in cells:
            efficiency, signal_dbm, sinr_db = self.world.link(self.row, cell)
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
        self._mihf.link_event(m.LinkDetected(detected=tuple(found), vendor=self._state()))

    def going_down(self, seconds: float) -> None:
        event = m.LinkGoingDown(
            link=self.link(self.radio.cell),
            within_ms=min(int(seconds * 1000), 0xFFFF),
            reason=codes.GoingDownReason.PARAMETER_DEGRADING,
            vendor=self._state(),
        )
        self._mihf.link_event(event)

    def _report(
        self, param: types.Param, crossed: types.Threshold | None, acked: bool = True
    ) -> None:
        reports = (types.ParamReport(param, crossed),)
        link, report = self.link(self.radio.cell), self._state()
        event = m.LinkParametersReport(link=link, reports=reports, vendor=report)
        self._mihf.link_event(event, acked=acked)


def _dbm(signal_dbm: float) -> int:
    return min(max(round(signal_dbm), -128), 127)
