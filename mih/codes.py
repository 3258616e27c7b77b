"""The one-octet codes and the bitmaps of 802.21. Values without a name are kept as they are."""

from enum import IntEnum, IntFlag
from typing import Any, Self


class Code(IntEnum):
    @classmethod
    def _missing_(cls, value: object) -> Self | None:
        if not isinstance(value, int) or not 0 <= value <= 255:
            return None
        member = int.__new__(cls, value)
        member._name_, member._value_ = f"CODE_{value}", value
        return member


class Bitmap(IntFlag):
    @classmethod
    def octets(cls) -> int:
        return 4

    @classmethod
    def _missing_(cls, value: object) -> Any:
        member = super()._missing_(value)
        # The enum module keeps every combination for ever, and a peer can send 2**64 of them.
        if len(cls._value2member_map_) > 512:
            cls._value2member_map_.pop(value, None)
        return member


class _Bitmap8(Bitmap):
    @classmethod
    def octets(cls) -> int:
        return 1


class _Bitmap16(Bitmap):
    @classmethod
    def octets(cls) -> int:
        return 2


class _Bitmap64(Bitmap):
    @classmethod
    def octets(cls) -> int:
        return 8


class Service(Code):
    """SID: the service that a message belongs to."""

    MANAGEMENT = 1
    EVENT = 2
    COMMAND = 3
    INFORMATION = 4


class Opcode(Code):
    REQUEST = 1
    RESPONSE = 2
    INDICATION = 3


class Status(Code):
    SUCCESS = 0
    FAILURE = 1
    REJECTED = 2
    AUTHORIZATION_FAILURE = 3
    NETWORK_ERROR = 4


class LinkType(Code):
    """LINK_TYPE. LTE has no value of its own: it is UMTS with the Release 8 subtype."""

    RESERVED = 0
    GSM = 1
    GPRS = 2
    EDGE = 3
    ETHERNET = 15
    OTHER_WIRELESS = 18
    IEEE_802_11 = 19
    CDMA2000 = 22
    UMTS = 23
    HRPD = 24
    IEEE_802_16 = 27
    IEEE_802_20 = 28
    IEEE_802_22 = 29


class RegisterCode(Code):
    REGISTER = 0
    REREGISTER = 1


class LinkDownReason(Code):
    EXPLICIT_DISCONNECT = 0
    PACKET_TIMEOUT = 1
    NO_RESOURCE = 2
    NO_BROADCAST = 3
    AUTHENTICATION_FAILURE = 4
    BILLING_FAILURE = 5


class HandoverCause(Code):
    """HO_CAUSE is a reason for Link_Down, or from 128 on a vendor's own. These are ours."""

    NEW_CALL = 128
    LINK_DOWN = 129
    """The Link_Down that would have said why has not come."""
    GOING_DOWN = 130
    EFFICIENCY = 131
    PERIODIC = 132
    DETECTED = 133
    STRONGER_CELL = 134
    TERMINAL = 135
    LEVEL_CHANGED = 136
    DISPLACED = 137
    RE_SOLVE = 138
    ENERGY = 139
    QUEUE = 140
    PREPARE = 141
    A1 = 142
    A2 = 143
    A3 = 144
    A4 = 145
    A5 = 146
    B1 = 147
    B2 = 148


class GoingDownReason(Code):
    EXPLICIT_DISCONNECT = 0
    PARAMETER_DEGRADING = 1
    LOW_POWER = 2
    NO_RESOURCE = 3


class ActionType(Code):
    NONE = 0
    DISCONNECT = 1
    LOW_POWER = 2
    POWER_DOWN = 3
    POWER_UP = 4


class ActionResult(Code):
    SUCCESS = 0
    FAILURE = 1
    REFUSED = 2
    INCAPABLE = 3


class ThresholdAction(Code):
    SET = 0
    SET_ONE_SHOT = 1
    CANCEL = 2


class Direction(Code):
    ABOVE = 0
    BELOW = 1


class OperatingMode(Code):
    NORMAL = 0
    POWER_SAVING = 1
    POWERED_DOWN = 2


class HandoverStatus(Code):
    PERMITTED = 0
    DECLINED = 1


class HandoverResult(Code):
    """HO_RESULT. ODTONE sends 3 for rejected, so treat all but SUCCESS as a failure."""

    SUCCESS = 0
    FAILURE = 1
    REJECTED = 2


class ParamFamily(Code):
    """The selector of LINK_PARAM_TYPE."""

    GENERIC = 0
    QOS = 1
    GSM = 2
    EDGE = 3
    ETHERNET = 4
    IEEE_802_11 = 5
    CDMA2000 = 6
    UMTS_FDD = 7
    HRPD = 8
    IEEE_802_16 = 9
    IEEE_802_20 = 10
    IEEE_802_22 = 11


class OperatorNamespace(Code):
    GSM_UMTS = 0
    CDMA = 1
    REALM = 2
    ITU_T = 3
    GENERAL = 4


class CostUnit(Code):
    SECOND = 0
    MINUTE = 1
    HOUR = 2
    DAY = 3
    WEEK = 4
    MONTH = 5
    YEAR = 6
    FREE = 7
    FLAT_RATE = 8


class LocationProtocol(Code):
    NONE = 0
    LLDP = 1
    LLDP_BY_REFERENCE = 2
    LLDP_MED = 11
    LLDP_MED_BY_REFERENCE = 12
    U_TDOA = 21
    D_TDOA = 22
    DHCP = 31
    DHCP_BY_REFERENCE = 32
    OMA_SUPL = 41
    IEEE_802_11 = 42
    OMA_SUPL_BY_REFERENCE = 43
    HELD = 51
    HELD_BY_REFERENCE = 52


class Events(Bitmap):
    """MIH_EVT_LIST."""

    DETECTED = 1 << 0
    UP = 1 << 1
    DOWN = 1 << 2
    PARAMETERS_REPORT = 1 << 3
    GOING_DOWN = 1 << 4
    HANDOVER_IMMINENT = 1 << 5
    HANDOVER_COMPLETE = 1 << 6
    PDU_TRANSMIT_STATUS = 1 << 7


class Commands(Bitmap):
    """MIH_CMD_LIST. NET_HANDOVER covers the Net_HO and N2N_HO commands."""

    GET_PARAMETERS = 1 << 0
    CONFIGURE_THRESHOLDS = 1 << 1
    LINK_ACTIONS = 1 << 2
    NET_HANDOVER = 1 << 3
    MN_HANDOVER = 1 << 4


class QueryTypes(_Bitmap64):
    """MIH_IQ_TYPE_LST. Bits 4 to 28 stand for single information elements."""

    BINARY = 1 << 0
    RDF_DATA = 1 << 1
    RDF_SCHEMA_URL = 1 << 2
    RDF_SCHEMA = 1 << 3


class Transports(_Bitmap16):
    UDP = 1 << 0
    TCP = 1 << 1


class MihCapabilities(_Bitmap8):
    EVENT = 1 << 1
    COMMAND = 1 << 2
    INFORMATION = 1 << 3


class NetworkCapabilities(Bitmap):
    SECURITY = 1 << 0
    QOS_0 = 1 << 1
    QOS_1 = 1 << 2
    QOS_2 = 1 << 3
    QOS_3 = 1 << 4
    QOS_4 = 1 << 5
    QOS_5 = 1 << 6
    INTERNET = 1 << 7
    EMERGENCY = 1 << 8
    MIH = 1 << 9


class ActionAttributes(_Bitmap8):
    SCAN = 1 << 0
    RETAIN_RESOURCES = 1 << 1
    FORWARD_DATA = 1 << 2


class DeviceStates(_Bitmap16):
    DEVICE_INFO = 1 << 0
    BATTERY_LEVEL = 1 << 1


class LinkStates(_Bitmap16):
    OPERATING_MODE = 1 << 0
    CHANNEL = 1 << 1


class LinkDescriptors(_Bitmap16):
    CLASS_COUNT = 1 << 0
    QUEUE_COUNT = 1 << 1


class IpConfigMethods(Bitmap):
    IPV4_STATIC = 1 << 0
    DHCPV4 = 1 << 1
    MIPV4_FOREIGN_AGENT = 1 << 2
    MIPV4_COLOCATED = 1 << 3
    IPV6_STATELESS = 1 << 11
    DHCPV6 = 1 << 12
    IPV6_MANUAL = 1 << 13


class MobilityProtocols(_Bitmap16):
    MIPV4 = 1 << 0
    MIPV4_REGIONAL = 1 << 1
    MIPV6 = 1 << 2
    HMIPV6 = 1 << 3
    LOW_LATENCY = 1 << 4
    FMIPV6 = 1 << 5
    MOBIKE = 1 << 6


class NetworkTypes(Bitmap):
    """NET_TYPE_INC: the kinds of network that a query asks for."""

    GSM = 1 << 0
    GPRS = 1 << 1
    EDGE = 1 << 2
    ETHERNET = 1 << 3
    OTHER_WIRELESS = 1 << 4
    IEEE_802_11 = 1 << 5
    CDMA2000 = 1 << 6
    UMTS = 1 << 7
    HRPD = 1 << 8
    IEEE_802_16 = 1 << 9
    IEEE_802_20 = 1 << 10
    IEEE_802_22 = 1 << 11
