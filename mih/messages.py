"""The 42 messages of IEEE 802.21-2008. Each field is a TLV, in wire order."""

from dataclasses import dataclass
from typing import Annotated as Tlv
from typing import ClassVar

from mih import codes, elements, types
from mih.codes import Service
from mih.layout import U2, U4
from mih.message import Indication, Request, Response, message
from mih.types import IpAddr, LinkAddr, LinkId, LinkTuple

MANAGEMENT, EVENT = Service.MANAGEMENT, Service.EVENT
COMMAND, INFORMATION = Service.COMMAND, Service.INFORMATION


# Management


@dataclass(kw_only=True)
class _Capabilities:
    link_addresses: Tlv[tuple[types.NetworkTypeAddr, ...] | None, 9] = None
    events: Tlv[codes.Events | None, 5] = None
    commands: Tlv[codes.Commands | None, 6] = None
    query_types: Tlv[codes.QueryTypes | None, 7] = None
    transports: Tlv[codes.Transports | None, 8] = None
    make_before_break: Tlv[tuple[types.MakeBeforeBreak, ...] | None, 10] = None


@message(MANAGEMENT, 1, "Capability_Discover")
class CapabilityDiscoverResponse(_Capabilities, Response):
    pass


@message(MANAGEMENT, 1, "Capability_Discover")
class CapabilityDiscoverRequest(_Capabilities, Request[CapabilityDiscoverResponse]):
    pass


@message(MANAGEMENT, 2, "Register")
class RegisterResponse(Response):
    interval: Tlv[U2 | None, 21] = None
    """Not in the standard: the ODTONE daemon wants the lifetime here, and aborts without it."""
    lifetime_s: Tlv[U4 | None, 12] = None

    def __post_init__(self) -> None:
        # Decoding does not come this way, so a frame that lacks the TLV stays as it was.
        if self.interval is None:
            self.interval = min(self.lifetime_s or 0, 0xFFFF)


@message(MANAGEMENT, 2, "Register")
class RegisterRequest(Request[RegisterResponse]):
    links: Tlv[tuple[LinkId, ...], 25] = ()
    code: Tlv[codes.RegisterCode, 11] = codes.RegisterCode.REGISTER


@message(MANAGEMENT, 3, "DeRegister")
class DeRegisterResponse(Response):
    pass


@message(MANAGEMENT, 3, "DeRegister")
class DeRegisterRequest(Request[DeRegisterResponse]):
    pass


@message(MANAGEMENT, 4, "Event_Subscribe")
class EventSubscribeResponse(Response):
    link: Tlv[LinkTuple, 13]
    events: Tlv[codes.Events | None, 5] = None


@message(MANAGEMENT, 4, "Event_Subscribe")
class EventSubscribeRequest(Request[EventSubscribeResponse]):
    link: Tlv[LinkTuple, 13]
    events: Tlv[codes.Events, 5]
    config: Tlv[tuple[types.EventConfig, ...] | None, 54] = None


@message(MANAGEMENT, 5, "Event_Unsubscribe")
class EventUnsubscribeResponse(Response):
    link: Tlv[LinkTuple, 13]
    events: Tlv[codes.Events | None, 5] = None


@message(MANAGEMENT, 5, "Event_Unsubscribe")
class EventUnsubscribeRequest(Request[EventUnsubscribeResponse]):
    link: Tlv[LinkTuple, 13]
    events: Tlv[codes.Events, 5]


# Events


@message(EVENT, 1, "Link_Detected")
class LinkDetected(Indication):
    detected: Tlv[tuple[types.DetectedLink, ...], 58]


@dataclass(kw_only=True)
class LinkEvent(Indication):
    """An event of one link."""

    bit: ClassVar[codes.Events]
    link: Tlv[LinkTuple, 13]


@message(EVENT, 2, "Link_Up")
class LinkUp(LinkEvent):
    bit = codes.Events.UP
    old_router: Tlv[LinkAddr | None, 15] = None
    new_router: Tlv[LinkAddr | None, 16] = None
    ip_renewal: Tlv[bool | None, 17] = None
    mobility: Tlv[codes.MobilityProtocols | None, 18] = None


@message(EVENT, 3, "Link_Down")
class LinkDown(LinkEvent):
    bit = codes.Events.DOWN
    old_router: Tlv[LinkAddr | None, 15] = None
    reason: Tlv[codes.LinkDownReason, 20]


@message(EVENT, 5, "Link_Parameters_Report")
class LinkParametersReport(LinkEvent):
    bit = codes.Events.PARAMETERS_REPORT
    reports: Tlv[tuple[types.ParamReport, ...], 23]


@message(EVENT, 6, "Link_Going_Down")
class LinkGoingDown(LinkEvent):
    bit = codes.Events.GOING_DOWN
    within_ms: Tlv[U2 | None, 21] = None
    reason: Tlv[codes.GoingDownReason, 22]


@message(EVENT, 7, "Link_Handover_Imminent")
class LinkHandoverImminent(LinkEvent):
    bit = codes.Events.HANDOVER_IMMINENT
    new_link: Tlv[LinkTuple, 14]
    old_router: Tlv[LinkAddr | None, 15] = None
    new_router: Tlv[LinkAddr | None, 16] = None


@message(EVENT, 8, "Link_Handover_Complete")
class LinkHandoverComplete(LinkEvent):
    bit = codes.Events.HANDOVER_COMPLETE
    new_link: Tlv[LinkTuple, 14]
    old_router: Tlv[LinkAddr | None, 15] = None
    new_router: Tlv[LinkAddr | None, 16] = None
    status: Tlv[codes.Status | None, 3] = None


# Commands to links


@message(COMMAND, 1, "Link_Get_Parameters")
class LinkGetParametersResponse(Response):
    device_states: Tlv[tuple[types.DeviceState, ...] | None, 26] = None
    statuses: Tlv[tuple[types.LinkStatus, ...] | None, 28] = None


@message(COMMAND, 1, "Link_Get_Parameters")
class LinkGetParametersRequest(Request[LinkGetParametersResponse]):
    device_states: Tlv[codes.DeviceStates | None, 24] = None
    links: Tlv[tuple[LinkId, ...], 25]
    wanted: Tlv[types.StatusRequest, 27]


@message(COMMAND, 2, "Link_Configure_Thresholds")
class LinkConfigureThresholdsResponse(Response):
    link: Tlv[LinkTuple, 13]
    results: Tlv[tuple[types.ThresholdStatus, ...] | None, 30] = None


@message(COMMAND, 2, "Link_Configure_Thresholds")
class LinkConfigureThresholdsRequest(Request[LinkConfigureThresholdsResponse]):
    link: Tlv[LinkTuple, 13]
    params: Tlv[tuple[types.ParamConfig, ...], 29]


@message(COMMAND, 3, "Link_Actions")
class LinkActionsResponse(Response):
    results: Tlv[tuple[types.LinkActionResult, ...] | None, 39] = None


@message(COMMAND, 3, "Link_Actions")
class LinkActionsRequest(Request[LinkActionsResponse]):
    actions: Tlv[tuple[types.LinkAction, ...], 38]


# Handover commands


@message(COMMAND, 4, "Net_HO_Candidate_Query")
class NetCandidateQueryResponse(Response):
    link: Tlv[LinkTuple, 13]
    handover_status: Tlv[codes.HandoverStatus | None, 34] = None
    preferred: Tlv[tuple[types.PreferredLink, ...] | None, 32] = None


@message(COMMAND, 4, "Net_HO_Candidate_Query")
class NetCandidateQueryRequest(Request[NetCandidateQueryResponse]):
    candidates: Tlv[tuple[types.LinkPoas, ...], 31]
    report_resources: Tlv[bool, 53] = False


@dataclass(kw_only=True)
class _ResourceQuery:
    qos: Tlv[types.QosList, 33] = types.QosList()
    ip_config: Tlv[codes.IpConfigMethods | None, 19] = None
    dhcp_server: Tlv[IpAddr | None, 36] = None
    foreign_agent: Tlv[IpAddr | None, 37] = None
    access_router: Tlv[IpAddr | None, 35] = None


@dataclass(kw_only=True)
class _Candidates:
    link: Tlv[LinkTuple, 13]
    candidates: Tlv[tuple[types.LinkPoas, ...], 31]


@message(COMMAND, 5, "MN_HO_Candidate_Query")
class MnCandidateQueryResponse(Response):
    link: Tlv[LinkTuple, 13]
    preferred: Tlv[tuple[types.PreferredLink, ...] | None, 32] = None


@message(COMMAND, 5, "MN_HO_Candidate_Query")
class MnCandidateQueryRequest(_ResourceQuery, _Candidates, Request[MnCandidateQueryResponse]):
    pass


@message(COMMAND, 6, "N2N_HO_Query_Resources")
class N2nQueryResourcesResponse(Response):
    available: Tlv[bool | None, 41] = None
    preferred: Tlv[tuple[types.PreferredLink, ...] | None, 32] = None


@message(COMMAND, 6, "N2N_HO_Query_Resources")
class N2nQueryResourcesRequest(_ResourceQuery, Request[N2nQueryResourcesResponse]):
    links: Tlv[tuple[LinkId, ...] | None, 25] = None


@message(COMMAND, 7, "MN_HO_Commit")
class MnCommitResponse(Response):
    link_type: Tlv[codes.LinkType, 4]
    target: Tlv[types.Target, 55]


@message(COMMAND, 7, "MN_HO_Commit")
class MnCommitRequest(Request[MnCommitResponse]):
    link_type: Tlv[codes.LinkType, 4]
    target: Tlv[types.Target, 55]


@message(COMMAND, 8, "Net_HO_Commit")
class NetCommitResponse(Response):
    link_type: Tlv[codes.LinkType | None, 4] = None
    target: Tlv[types.Target | None, 55] = None
    results: Tlv[tuple[types.LinkActionResult, ...] | None, 39] = None


@message(COMMAND, 8, "Net_HO_Commit")
class NetCommitRequest(Request[NetCommitResponse]):
    """What Zalghout et al. call INITIATE_HO."""

    link_type: Tlv[codes.LinkType, 4]
    targets: Tlv[tuple[types.Target, ...], 56]
    resources: Tlv[types.AssignedResources, 57] = types.AssignedResources()
    delay_ms: Tlv[U2, 21] = 0
    actions: Tlv[tuple[types.LinkAction, ...] | None, 38] = None


@message(COMMAND, 9, "N2N_HO_Commit")
class N2nCommitResponse(Response):
    terminal: Tlv[str, 52]
    link: Tlv[LinkTuple | None, 13] = None
    assigned: Tlv[types.AssignedResources | None, 57] = None


@message(COMMAND, 9, "N2N_HO_Commit")
class N2nCommitRequest(Request[N2nCommitResponse]):
    terminal: Tlv[str, 52]
    link_id: Tlv[LinkId, 59]
    poa: Tlv[LinkAddr, 60]
    requested: Tlv[types.RequestedResources, 63] = types.RequestedResources()


@message(COMMAND, 10, "MN_HO_Complete")
class MnCompleteResponse(Response):
    link: Tlv[LinkTuple, 13]
    new_link: Tlv[LinkTuple, 14]


@message(COMMAND, 10, "MN_HO_Complete")
class MnCompleteRequest(Request[MnCompleteResponse]):
    link: Tlv[LinkTuple, 13]
    new_link: Tlv[LinkTuple, 14]
    result: Tlv[codes.HandoverResult, 40]


@message(COMMAND, 11, "N2N_HO_Complete")
class N2nCompleteResponse(Response):
    terminal: Tlv[str, 52]
    link: Tlv[LinkTuple, 13]
    new_link: Tlv[LinkTuple, 14]
    retained: Tlv[bool | None, 42] = None


@message(COMMAND, 11, "N2N_HO_Complete")
class N2nCompleteRequest(Request[N2nCompleteResponse]):
    terminal: Tlv[str, 52]
    link: Tlv[LinkTuple, 13]
    new_link: Tlv[LinkTuple, 14]
    result: Tlv[codes.HandoverResult, 40]


# Information


@dataclass(kw_only=True)
class _Information:
    answers: Tlv[tuple[elements.BinaryAnswer, ...] | None, 48] = None
    rdf_answers: Tlv[tuple[elements.RdfData, ...] | None, 49] = None
    schema_urls: Tlv[tuple[str, ...] | None, 50] = None
    schemas: Tlv[tuple[elements.RdfData, ...] | None, 51] = None


@message(INFORMATION, 1, "Get_Information")
class GetInformationResponse(_Information, Response):
    pass


@message(INFORMATION, 1, "Get_Information")
class GetInformationRequest(Request[GetInformationResponse]):
    queries: Tlv[tuple[elements.BinaryQuery, ...] | None, 43] = None
    rdf_queries: Tlv[tuple[elements.RdfData, ...] | None, 44] = None
    want_schema_urls: Tlv[bool | None, 45] = None
    want_schemas: Tlv[tuple[str, ...] | None, 46] = None
    max_response_size: Tlv[U2 | None, 47] = None
    network_type: Tlv[types.NetworkType | None, 62] = None
    unauthenticated: Tlv[bool | None, 61] = None


@message(INFORMATION, 2, "Push_Information")
class PushInformation(_Information, Indication):
    pass
