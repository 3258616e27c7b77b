"""One technology of a terminal's radio, as its MIHF sees it (MIH_LINK_SAP)."""

from mih import types
from mih.codes import (
    ActionAttributes,
    ActionResult,
    ActionType,
    Direction,
    Events,
    LinkStates,
    OperatingMode,
    ThresholdAction,
)
from mih.message import VendorTlv
from mih.vendor import read
from networks.reports import Watch
from networks.wire import events_in
from terminals.agent.events import LinkEvents


class Interface:
    events = (
        Events.DETECTED | Events.UP | Events.DOWN | Events.PARAMETERS_REPORT | Events.GOING_DOWN
    )

    def __init__(self, id: types.LinkId, events: LinkEvents) -> None:
        self.id, self._events, self._radio, self._world = id, events, events.radio, events.world

    @property
    def poa(self) -> types.LinkAddr | None:
        link = self._events.link(self._radio.cell)
        return link.poa if link.id == self.id else None

    def subscribe(self, events: Events) -> None:
        if events.value & Events.DETECTED.value:
            self._world.scanning[self._events.row] = True

    def status(self, wanted: types.StatusRequest) -> types.LinkStatus:
        known = self._events.parameters() if self.poa and not self._world.stopped else {}
        mode = OperatingMode.NORMAL if self.poa else OperatingMode.POWER_SAVING
        return types.LinkStatus(
            self.id,
            states=(mode,) if LinkStates.OPERATING_MODE in wanted.states else (),
            params=tuple(types.Param(kind, known[kind]) for kind in wanted.params if kind in known),
        )

    def act(self, action: types.LinkAction) -> types.LinkActionResult:
        return types.LinkActionResult(self.id, self._act(action))

    def configure_thresholds(
        self, params: tuple[types.ParamConfig, ...], vendor: tuple[VendorTlv, ...]
    ) -> tuple[types.ThresholdStatus, ...]:
        x = (extension := read(vendor)).watch
        watch = Watch(x.share, x.only_if_rivalled, x.margin)
        events, meter = events_in(extension), self._world.meter
        armed = bool(events and meter and meter.events.arm(self._events.row, events))
        results = [
            (each, armed if each.type == types.SIGNAL_STRENGTH else self._configure(each, watch))
            for each in params
        ]
        return tuple(
            types.ThresholdStatus(config.type, threshold, success)
            for config, success in results
            for threshold in config.thresholds
        )

    def _act(self, action: types.LinkAction) -> ActionResult:
        radio, events = self._radio, self._events
        if action.type == ActionType.POWER_UP:
            cell = events.directory.first_cell([action.poa])
            if cell is None or events.link_ids[cell.spec.tech] != action.id:
                return ActionResult.INCAPABLE
            if radio.attaching or cell is radio.cell:
                return ActionResult.REFUSED
            return ActionResult.SUCCESS if radio.start_attaching(cell) else ActionResult.FAILURE
        if action.type != ActionType.DISCONNECT:
            return ActionResult.INCAPABLE
        if self.poa:
            retain = ActionAttributes.RETAIN_RESOURCES in action.attributes
            events.link_down(radio.detach(retain), "")
        return ActionResult.SUCCESS

    def _configure(self, config: types.ParamConfig, watch: Watch) -> bool:
        """One threshold on the SINR, from above: in dB and once, or following the link."""
        if config.type != types.SINR:
            return False
        if (cancel := config.action == ThresholdAction.CANCEL) or 0 < watch.share < 1:
            self._radio.watch(watch._replace(share=0) if cancel else watch)
            return True
        one_shot = config.action == ThresholdAction.SET_ONE_SHOT and not config.period_ms
        directions = [threshold.direction for threshold in config.thresholds]
        if not (self.poa and one_shot and directions == [Direction.BELOW]):
            return False
        decibels = min(types.signed(config.thresholds[0].value), 1000)
        self._world.least_sinr[self._events.row] = 10 ** (decibels / 10)
        return True
