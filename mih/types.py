"""The data types of 802.21 links and handovers. Fields stand in wire order."""

from dataclasses import dataclass, field
from ipaddress import ip_address
from typing import Annotated, Self, TypeVar, dataclass_transform

from mih import codes
from mih.layout import CHOICE, I1, U1, U2, U4, Enumerated, Integer, Octets

_T = TypeVar("_T")


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def sequence(cls: type[_T]) -> type[_T]:
    """Declare a SEQUENCE: an immutable value whose fields are its members on the wire."""
    return dataclass(frozen=True, slots=True)(cls)


# Addresses


@sequence
class MacAddr:
    family: U2 = field(default=6, kw_only=True)
    octets: bytes

    @classmethod
    def parse(cls, text: str) -> Self:
        return cls(bytes.fromhex(text.replace(":", "").replace("-", "")))

    def __str__(self) -> str:
        return self.octets.hex(":")


@sequence
class IpAddr:
    family: U2
    octets: bytes

    @classmethod
    def parse(cls, text: str) -> Self:
        address = ip_address(text)
        return cls(1 if address.version == 4 else 2, address.packed)

    def __str__(self) -> str:
        known = (self.family, len(self.octets)) in ((1, 4), (2, 16))
        return str(ip_address(self.octets)) if known else f"{self.family}/{self.octets.hex()}"


Plmn = Annotated[bytes, Octets(3)]


@sequence
class Cell3G:
    plmn: Plmn
    cell_id: U4


@sequence
class Cell2G:
    plmn: Plmn
    lac: U2
    ci: U2


@sequence
class Addr3GPP:
    address: str


@sequence
class Addr3GPP2:
    address: str


@sequence
class OtherAddr:
    address: str


LinkAddr = Annotated[MacAddr | Cell3G | Cell2G | Addr3GPP | Addr3GPP2 | OtherAddr, CHOICE]


# Links and networks


@sequence
class LinkId:
    type: codes.LinkType
    addr: LinkAddr


@sequence
class LinkTuple:
    """LINK_TUPLE_ID: a terminal's link, and its point of attachment (PoA) if it has one."""

    id: LinkId
    poa: LinkAddr | None = None


@sequence
class LinkPoas:
    """LINK_POA_LIST, with the preferred PoA first."""

    id: LinkId
    poas: tuple[LinkAddr, ...]


@sequence
class NetworkType:
    link_type: codes.LinkType | None = None
    subtype: Annotated[int, Integer(8)] | None = None
    """A bitmap whose meaning depends on the link type."""
    extension: str | None = None


@sequence
class NetworkTypeAddr:
    network_type: NetworkType
    addr: LinkAddr


@sequence
class MakeBeforeBreak:
    origin: NetworkType
    target: NetworkType
    supported: bool


@sequence
class NetworkName:
    network_id: str
    aux_id: str | None = None


Target = Annotated[NetworkName | LinkAddr, CHOICE]


@sequence
class Dbm:
    dbm: I1


@sequence
class Percent:
    percent: U1


Signal = Annotated[Dbm | Percent, CHOICE]


@sequence
class DetectedLink:
    link: LinkTuple
    network_id: str
    aux_id: str
    signal: Signal
    sinr: U2
    rate_kbps: U4
    mih_capabilities: codes.MihCapabilities
    network_capabilities: codes.NetworkCapabilities


# Quality of service and resources


@sequence
class ClassValue:
    class_id: U1
    value: U2


@sequence
class QosList:
    """Delays and jitter are in ms; loss is -100 log10(lost / sent)."""

    classes: U1 = 1
    min_delay: tuple[ClassValue, ...] = ()
    average_delay: tuple[ClassValue, ...] = ()
    max_delay: tuple[ClassValue, ...] = ()
    jitter: tuple[ClassValue, ...] = ()
    loss: tuple[ClassValue, ...] = ()


@sequence
class ClassCount:
    classes: U1


@sequence
class MinDelay:
    min_delay: tuple[ClassValue, ...]


@sequence
class AverageDelay:
    average_delay: tuple[ClassValue, ...]


@sequence
class MaxDelay:
    max_delay: tuple[ClassValue, ...]


@sequence
class Jitter:
    jitter: tuple[ClassValue, ...]


@sequence
class Loss:
    loss: tuple[ClassValue, ...]


QosValue = Annotated[ClassCount | MinDelay | AverageDelay | MaxDelay | Jitter | Loss, CHOICE]
Container = Annotated[I1 | bytes | None, CHOICE]
"""TSP_CONTAINER: a predefined configuration, or a carrier that only the link layer reads."""
Cause = Annotated[
    codes.LinkDownReason | codes.HandoverCause,
    Enumerated(codes.LinkDownReason, codes.HandoverCause),
]


@sequence
class RequestedResources:
    qos: QosList = QosList()
    container: Container = None
    cause: Cause = codes.LinkDownReason.EXPLICIT_DISCONNECT


@sequence
class AssignedResources:
    qos: QosList = QosList()
    container: Container = None


@sequence
class PreferredLink:
    """RQ_RESULT."""

    link: LinkPoas
    qos: QosList = QosList()
    ip_config: Annotated[bool | codes.IpConfigMethods | None, CHOICE] = None
    dhcp_server: Annotated[bool | IpAddr | None, CHOICE] = None
    foreign_agent: Annotated[bool | IpAddr | None, CHOICE] = None
    access_router: Annotated[bool | IpAddr | None, CHOICE] = None


# Parameters and thresholds


@sequence
class ParamType:
    family: codes.ParamFamily
    code: U1


DATA_RATE, SIGNAL_STRENGTH, SINR, THROUGHPUT, PACKET_ERROR_RATE = (
    ParamType(codes.ParamFamily.GENERIC, code) for code in range(5)
)


@sequence
class Param:
    type: ParamType
    value: Annotated[U2 | QosValue, CHOICE]
    """A negative value, such as dBm, stands as 16-bit two's complement."""


def signed(value: int) -> int:
    """A parameter's or a threshold's value, read as two's complement."""
    return value - 0x10000 if value & 0x8000 else value


@sequence
class Threshold:
    value: U2
    direction: codes.Direction


@sequence
class ParamReport:
    param: Param
    crossed: Threshold | None = None


@sequence
class ParamConfig:
    type: ParamType
    period_ms: U2 | None
    action: codes.ThresholdAction
    thresholds: tuple[Threshold, ...]


@sequence
class ThresholdStatus:
    type: ParamType
    threshold: Threshold
    success: bool


@sequence
class DetectionFilter:
    network_id: str | None = None
    signal: Signal | None = None
    rate_kbps: U4 | None = None


@sequence
class DetectionConfig:
    filters: tuple[DetectionFilter, ...]


@sequence
class ReportConfig:
    params: tuple[ParamConfig, ...]


EventConfig = Annotated[DetectionConfig | ReportConfig, CHOICE]


@sequence
class StatusRequest:
    states: codes.LinkStates
    params: tuple[ParamType, ...]
    descriptors: codes.LinkDescriptors


@sequence
class Channel:
    channel: U2


@sequence
class QueueCount:
    queues: U1


@sequence
class LinkStatus:
    id: LinkId
    states: tuple[Annotated[codes.OperatingMode | Channel, CHOICE], ...] = ()
    params: tuple[Param, ...] = ()
    descriptors: tuple[Annotated[ClassCount | QueueCount, CHOICE], ...] = ()


@sequence
class BatteryLevel:
    battery_pct: I1
    """-1 when unknown."""


DeviceState = Annotated[str | BatteryLevel, CHOICE]


# Actions


@sequence
class LinkAction:
    id: LinkId
    poa: LinkAddr | None
    type: codes.ActionType
    attributes: codes.ActionAttributes = codes.ActionAttributes(0)
    delay_ms: U2 = 0


@sequence
class ScanResult:
    poa: LinkAddr
    network_id: str
    signal: Signal


@sequence
class LinkActionResult:
    id: LinkId
    result: codes.ActionResult
    scan: tuple[ScanResult, ...] | None = None
