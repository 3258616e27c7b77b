"""A radio's events and parameters in the standard's terms."""

import math
from collections.abc import Callable
from functools import lru_cache

from mih import Mihf, codes, types
from mih import messages as m
from mih.codes import Direction, LinkDownReason
from mih.message import VendorTlv
from networks.addresses import LINK_TYPES, Directory, terminal_link
from networks.cell import Cell
from networks.reports import Event, Trigger
from networks.wire import thresholds_of
from terminals.radio import Radio
from terminals.world import World

_LINKS_KEPT = 8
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
        ack_all: bool,
    ) -> None:
        """Without ``ack_all``, an event that a later message makes up for is sent only once."""
        self.row, self.world, self.radio, self.directory = row, world, radio, directory
        self.link_ids = {tech: terminal_link(tech, row) for tech in LINK_TYPES}
        self._mihf, self._state, self._moves_by_itself = mihf, report, moves_by_itself
        self._ack_all = ack_all
        self._links: dict[int, types.LinkTuple] = {}

    def link(self, cell: Cell | None) -> types.LinkTuple:
        """The link to a cell. With no cell, LTE's stands for the terminal."""
        if cell is None:
            return types.LinkTuple(self.link_ids["lte"])
        if (link := self._links.get(n := cell.index)) is None:
            if len(self._links) >= _LINKS_KEPT:
                self._links.clear()
            link_id, address = self.link_ids[cell.spec.tech], self.directory.addresses[n]
            link = self._links[n] = types.LinkTuple(link_id, address)
        return link

    def parameters(self) -> dict[types.ParamType, int]:
        """Of the serving link: dBm, dB and kbps, each as a 16-bit value."""
        world, row, cell = self.world, self.row, self.radio.cell
        if cell is None:
            return {}
        efficiency, signal_dbm, sinr_db = world.link(row, cell)
        rate_kbps = efficiency * cell.spec.unit_khz * int(world.held[row] + world.extra[row])
        call_kbps = max(world.rate_kbps[row], rate_kbps * bool(world.extra[row]))
        return {
            types.SIGNAL_STRENGTH: round(signal_dbm) & 0xFFFF,
            types.SINR: math.floor(sinr_db) & 0xFFFF,
            types.DATA_RATE: min(int(rate_kbps), 0xFFFF),
            types.THROUGHPUT: min(int(min(rate_kbps, call_kbps)), 0xFFFF),
        }

    def link_up(self, cell: Cell, old: Cell | None) -> None:
        # MN_HO_Complete follows with the report, and is repeated until it is answered.
        self._mihf.link_event(m.LinkUp(link=self.link(cell)), acked=self._ack_all)
        if old:
            self.link_left(old)

    def link_left(self, cell: Cell) -> None:
        down = m.LinkDown(link=self.link(cell), reason=LinkDownReason.EXPLICIT_DISCONNECT)
        self._mihf.link_event(down, acked=self._ack_all)

    def link_down(self, cell: Cell | None, cause: str) -> None:
        event = m.LinkDown(link=self.link(cell), reason=_REASONS[cause], vendor=self._state())
        self._mihf.link_event(event)

    def level_changed(self) -> None:
        """The standard has no event for it, so it rides on a report that crosses no threshold."""
        if known := self.parameters():
            self._report(types.ParamReport(types.Param(types.DATA_RATE, known[types.DATA_RATE])))

    # From the world

    def out_of_range(self) -> None:
        self.radio.lost("coverage-lost")

    def starving(self) -> None:
        world, row = self.world, self.row
        carried = float(world.rate_kbps[row]) * int(world.held[row]) // int(world.need[row])
        param = types.Param(types.THROUGHPUT, min(int(carried), 0xFFFF))
        self._report(types.ParamReport(param), "rate-not-met")

    def below_threshold(self, sinr_db: int | None) -> None:
        """A threshold that follows the link is none that the HOE has set, so it is not named."""
        assert self.radio.cell
        report = _sinr(math.floor(self.world.link(self.row, self.radio.cell).sinr_db), sinr_db)
        # One that follows the link reports again by itself, so a lost report needs no repeat.
        self._report(report, "efficiency", acked=self._ack_all or sinr_db is not None)

    def stronger_cell(self) -> None:
        """Another cell has been stronger, by the hysteresis, for the time to trigger."""
        assert self.radio.cell
        own_dbm = self.world.link(self.row, self.radio.cell).signal_dbm
        self._report(_signal(own_dbm, None), "stronger-cell")

    def measured(self, event: Event) -> None:
        """A4 and B1 are about a neighbour alone, so their report is of the link to that."""
        if not event.prepares and self._moves_by_itself():
            return
        world, row, cell, meter = self.world, self.row, self.radio.cell, self.world.meter
        assert cell and meter
        (threshold, of_neighbour), slot = thresholds_of(event), world.field.slot(row, cell.index)
        slots = [slot for each, slot in meter.events.triggered(row) if each == event]
        heard = [slot for slot in slots if not math.isnan(meter.filtered_dbm.item(row, slot))]
        if of_neighbour and not threshold and heard:
            threshold, slot = of_neighbour, max(heard, key=meter.filtered_dbm[row].item)
            cell = world.cells[world.field.near.item(row, slot)]
        self._report(_signal(meter.filtered_dbm.item(row, slot), threshold), event.trigger, cell)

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
        self,
        report: types.ParamReport | None,
        trigger: Trigger | None = None,
        cell: Cell | None = None,
        acked: bool = True,
    ) -> None:
        link, state = self.link(cell or self.radio.cell), self._state(trigger=trigger)
        event = m.LinkParametersReport(link=link, reports=(report,) if report else (), vendor=state)
        self._mihf.link_event(event, acked=acked)


@lru_cache(maxsize=256)
def _sinr(sinr_db: int, below_db: int | None) -> types.ParamReport:
    crossed = None if below_db is None else types.Threshold(below_db & 0xFFFF, Direction.BELOW)
    return types.ParamReport(types.Param(types.SINR, sinr_db & 0xFFFF), crossed)


def _signal(signal_dbm: float, threshold: types.Threshold | None) -> types.ParamReport | None:
    """It names the threshold only while it is beyond it: hysteresis holds an event for longer."""
    if math.isnan(signal_dbm):  # it has not been measured yet
        return None
    value, crossed = round(signal_dbm), None
    if threshold:
        below, level = threshold.direction == Direction.BELOW, types.signed(threshold.value)
        if signal_dbm < level if below else signal_dbm > level:
            value, crossed = min(value, level - 1) if below else max(value, level + 1), threshold
    return types.ParamReport(types.Param(types.SIGNAL_STRENGTH, value & 0xFFFF), crossed)


def _dbm(signal_dbm: float) -> int:
    return min(max(round(signal_dbm), -128), 127)
