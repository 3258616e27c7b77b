"""The event and command services of an MIHF: its own links, and who subscribes to them."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from mih import messages as m
from mih import types
from mih.codes import (
    ActionResult,
    DeviceStates,
    Events,
    LinkDescriptors,
    LinkStates,
    Status,
    ThresholdAction,
)
from mih.message import Indication, Message, Response
from mih.refusal import refusal
from mih.sap import Device, LinkSap, Note

MIN_PERIOD_MS = 10
MAX_ITEMS = 64
"""Links, parameters, thresholds, actions or filters in one request."""


@dataclass(slots=True)
class _Link:
    sap: LinkSap
    id: types.LinkId
    subscribers: dict[str, int] = field(default_factory=dict)
    filters: dict[str, list[types.DetectionFilter]] = field(default_factory=dict)
    periodic: dict[types.ParamType, tuple[str, asyncio.TimerHandle]] = field(default_factory=dict)
    """The peer that asked for each periodic report, and when it is next due."""


class Links:
    def __init__(
        self,
        indicate: Callable[[str, Indication, bool], None],
        tell: Callable[[Indication], None],
        note: Note,
    ) -> None:
        """``indicate`` sends an event to a peer, and ``tell`` gives it to the local user."""
        self.device, self.events = Device(), Events(0)
        self._indicate, self._tell, self._note = indicate, tell, note
        self._links: dict[types.LinkId, _Link] = {}
        self._by_identity: dict[int, _Link] = {}
        """A link names itself by the same object each time, whose hash is slow."""

    @property
    def ids(self) -> tuple[types.LinkId, ...]:
        return tuple(self._links)

    def add(self, sap: LinkSap) -> None:
        self._links[sap.id] = _Link(sap, sap.id)
        self._by_identity = {id(each.id): each for each in self._links.values()}
        self.events |= sap.events

    def forget(self, peer: str) -> None:
        for link in self._links.values():
            if peer in link.subscribers:
                self._set_events(link, peer, 0)
            for kind in [kind for kind, (owner, _) in link.periodic.items() if owner == peer]:
                link.periodic.pop(kind)[1].cancel()

    # From the links

    def raise_event(self, event: m.LinkEvent | m.LinkDetected, acked: bool = True) -> None:
        self._note("MIH_LINK_SAP", event.name[4:], "indication", "")  # without "MIH_"
        if isinstance(event, m.LinkDetected):
            self._pass_on_detected(event, acked)
        else:
            link, bit = self._by_identity.get(id(event.link.id)), event.bit._value_
            link = link or self._links[event.link.id]
            for peer, events in link.subscribers.items():
                if events & bit:
                    self._indicate(peer, event, acked)
        self._tell(event)

    def _pass_on_detected(self, event: m.LinkDetected, acked: bool) -> None:
        wanted: dict[str, list[types.DetectedLink]] = {}
        for found in event.detected:
            link = self._links[found.link.id]
            for peer, events in link.subscribers.items():
                filters = link.filters.get(peer) or [types.DetectionFilter()]
                if events & Events.DETECTED and any(_passes(found, each) for each in filters):
                    wanted.setdefault(peer, []).append(found)
        for peer, detected in wanted.items():
            self._indicate(peer, replace(event, detected=tuple(detected)), acked)

    # Subscriptions

    def subscribe(self, request: m.EventSubscribeRequest) -> Response:
        link, peer, config = self._links.get(request.link.id), request.source, request.config or ()
        filters = [f for c in config if isinstance(c, types.DetectionConfig) for f in c.filters]
        params = tuple(p for c in config if isinstance(c, types.ReportConfig) for p in c.params)
        if link is None or len(filters) > MAX_ITEMS or _too_many(params):
            return refusal(request, Status.FAILURE)
        granted = request.events & link.sap.events
        self._set_events(link, peer, link.subscribers.get(peer, 0) | granted.value)
        if Events.DETECTED in granted:
            link.filters[peer] = filters
        if params:
            self._configure(link, request, params)
        return m.EventSubscribeResponse(link=request.link, events=granted)

    def unsubscribe(self, request: m.EventUnsubscribeRequest) -> Response:
        link = self._links.get(request.link.id)
        if link is None:
            return refusal(request, Status.FAILURE)
        had = link.subscribers.get(request.source, 0)
        self._set_events(link, request.source, had & ~request.events.value)
        return m.EventUnsubscribeResponse(link=request.link, events=request.events & had)

    def _set_events(self, link: _Link, peer: str, events: int) -> None:
        link.subscribers[peer] = events
        if not events:
            del link.subscribers[peer]
            link.filters.pop(peer, None)
        wanted = 0
        for each in link.subscribers.values():
            wanted |= each
        link.sap.subscribe(Events(wanted))

    # Commands

    def get_parameters(self, request: m.LinkGetParametersRequest) -> Response:
        sizes = len(request.links), len(request.wanted.params)
        if max(sizes) > MAX_ITEMS or any(id not in self._links for id in request.links):
            return refusal(request, Status.FAILURE)
        states: list[types.DeviceState] = []
        asked = request.device_states or DeviceStates(0)
        if DeviceStates.DEVICE_INFO in asked:
            states.append(self.device.info)
        if DeviceStates.BATTERY_LEVEL in asked:
            states.append(types.BatteryLevel(self.device.battery_pct()))
        return m.LinkGetParametersResponse(
            device_states=tuple(states) or None,
            statuses=tuple(self._status(self._links[id], request.wanted) for id in request.links),
            vendor=self.device.vendor(),
        )

    def configure(self, request: m.LinkConfigureThresholdsRequest) -> Response:
        link = self._links.get(request.link.id)
        if link is None or _too_many(request.params):
            return refusal(request, Status.FAILURE)
        results = self._configure(link, request, request.params)
        return m.LinkConfigureThresholdsResponse(link=request.link, results=results)

    def act_all(self, request: m.LinkActionsRequest) -> Response:
        if len(request.actions) > MAX_ITEMS:
            return refusal(request, Status.FAILURE)
        return m.LinkActionsResponse(results=tuple(map(self.act, request.actions)))

    def act(self, action: types.LinkAction) -> types.LinkActionResult:
        link = self._by_identity.get(id(action.id)) or self._links.get(action.id)
        if link is None:
            return types.LinkActionResult(action.id, ActionResult.INCAPABLE)
        self._note("MIH_LINK_SAP", "Link_Action", "request", "")
        result = link.sap.act(action)
        self._note("MIH_LINK_SAP", "Link_Action", "confirm", "")
        return result

    def _status(self, link: _Link, wanted: types.StatusRequest) -> types.LinkStatus:
        self._note("MIH_LINK_SAP", "Link_Get_Parameters", "request", "")
        status = link.sap.status(wanted)
        self._note("MIH_LINK_SAP", "Link_Get_Parameters", "confirm", "")
        return status

    def _configure(
        self, link: _Link, request: Message, params: tuple[types.ParamConfig, ...]
    ) -> tuple[types.ThresholdStatus, ...]:
        """The MIHF keeps the periods, and the link the thresholds."""
        for config in params:
            cancel = config.action == ThresholdAction.CANCEL and not config.thresholds
            if (config.period_ms or cancel) and config.type in link.periodic:
                link.periodic.pop(config.type)[1].cancel()
            if config.period_ms and not cancel and len(link.periodic) < MAX_ITEMS:
                self._report_after(
                    link, request.source, config.type, max(config.period_ms, MIN_PERIOD_MS)
                )
        self._note("MIH_LINK_SAP", "Link_Configure_Thresholds", "request", "")
        results = link.sap.configure_thresholds(params, request.vendor)
        self._note("MIH_LINK_SAP", "Link_Configure_Thresholds", "confirm", "")
        return results

    def _report_after(self, link: _Link, peer: str, kind: types.ParamType, period_ms: int) -> None:
        def report() -> None:
            self._report_after(link, peer, kind, period_ms)
            wanted = types.StatusRequest(LinkStates(0), (kind,), LinkDescriptors(0))
            if reports := tuple(map(types.ParamReport, link.sap.status(wanted).params)):
                where, vendor = types.LinkTuple(link.sap.id, link.sap.poa), self.device.vendor()
                self.raise_event(m.LinkParametersReport(link=where, reports=reports, vendor=vendor))

        link.periodic[kind] = peer, asyncio.get_running_loop().call_later(period_ms / 1000, report)


def _too_many(params: tuple[types.ParamConfig, ...]) -> bool:
    return max(len(params), sum(len(config.thresholds) for config in params)) > MAX_ITEMS


def _passes(found: types.DetectedLink, wanted: types.DetectionFilter) -> bool:
    match found.signal, wanted.signal:
        case (types.Dbm(has), types.Dbm(least)) | (types.Percent(has), types.Percent(least)):
            if has < least:
                return False
    named = wanted.network_id in (None, found.network_id)
    return named and found.rate_kbps >= (wanted.rate_kbps or 0)
