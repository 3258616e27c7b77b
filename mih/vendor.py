"""mihlab's vendor-specific TLV, which carries what 802.21 has no field for.

The names in ``__all__`` are public, and are all that an HOE of one's own needs. The others are
internal: they deal in the protobuf ``Extension`` that follows the OUI (see vendor.proto).
"""

from dataclasses import asdict, dataclass, fields
from typing import Any

from google.protobuf.message import DecodeError

from mih.elements import UnknownElement
from mih.message import Message, VendorTlv
from mih.messages import GetInformationResponse
from mih.vendor_pb2 import Extension

__all__ = [
    "CellInfo", "Grant", "Measurement", "Order", "Report",
    "cells_in", "omitted_from", "report_in", "tlvs",
]  # fmt: skip

OUI = bytes.fromhex("4a4d4c")
"""Locally administered, so it is no registered vendor's."""
OMITTED = 0x20000000
"""The element that ends an answer cut short: the OUI, then a U4 of networks left out."""


@dataclass(frozen=True, kw_only=True)
class Measurement:
    """One cell as a terminal hears it."""

    cell: str
    signal_dbm: float
    sinr_db: float
    efficiency: float
    """In bit/s/Hz."""
    units: int
    """That the call's rate needs on this cell."""
    grant: int
    """The same, with the scenario's headroom."""
    fading_s: float
    """The time left in the cell's coverage when that is short, else 0."""


@dataclass(frozen=True, kw_only=True)
class Report:
    """A terminal's whole state, so that any one report makes up for those that were lost."""

    sequence: int
    """A report below the last one seen is out of date."""
    since_s: float
    """When the link's trouble began, or else when the report was made, in scenario time."""
    call: int
    """It counts the terminal's calls, and is 0 when there is none."""
    level: int
    rate_kbps: float
    serving: str
    """The cell's id; empty while the call has no link."""
    starved: bool
    """The units that the call holds no longer carry its rate."""
    established: bool
    """The call has had a link."""
    links: tuple[Measurement, ...]


@dataclass(frozen=True, kw_only=True)
class Order:
    """Which call a command is about, and why it is given."""

    call: int
    attempt: int = 0
    """The HOE's number for a move, which handovers.csv shows."""
    trigger: str = ""
    """What set the move off, in letters, digits and hyphens."""
    trigger_s: float = 0.0
    """And when: the report's ``since_s``. The handover's latency counts from it."""
    cause: str = ""
    """Why the call is to end; empty when it goes on."""


@dataclass(frozen=True, kw_only=True)
class Grant:
    """What N2N_HO_Commit asks of a cell."""

    units: int
    least_units: int
    """A cell that has less than ``units`` free grants down to this."""
    level: int
    new: bool = False
    """The call has not had a link, so guard units apply."""


@dataclass(frozen=True, kw_only=True)
class CellInfo:
    id: str
    capacity_units: int
    unit_khz: float
    x_m: float
    y_m: float
    radius_m: float
    down: bool


def report_in(message: Message) -> Report | None:
    """The report that a terminal put in a message, if it did."""
    if not (extension := unpack(message)).HasField("report"):
        return None
    links = tuple(Measurement(**_values(Measurement, each)) for each in extension.report.links)
    values = _values(Report, extension.report)
    values["links"] = links
    return Report(**values)


def cells_in(message: Message) -> tuple[CellInfo, ...]:
    """The cells that the Information Server's response or push lists."""
    return tuple(CellInfo(**_values(CellInfo, each)) for each in unpack(message).cells)


def omitted_from(response: GetInformationResponse) -> int:
    """How many networks the query's size limit kept out of the answers."""
    return sum(
        int.from_bytes(element.data[3:7])
        for answer in response.answers or ()
        for element in answer
        if isinstance(element, UnknownElement)
        and (element.code, element.data[:3]) == (OMITTED, OUI)
    )


def tlvs(order: Order, grant: Grant | None = None) -> tuple[VendorTlv, ...]:
    """The value for the ``vendor`` field of a command, or of a refusal."""
    return pack(Extension(order=asdict(order), grant=asdict(grant) if grant else None))


def _values(kind: Any, carried: object) -> dict[str, Any]:
    return {field.name: getattr(carried, field.name) for field in fields(kind)}


def omission(networks: int) -> UnknownElement:
    return UnknownElement(OMITTED, OUI + networks.to_bytes(4))


def pack(extension: Extension) -> tuple[VendorTlv]:
    """The value for a message's ``vendor`` field."""
    return (VendorTlv(OUI, extension.SerializeToString()),)


def unpack(message: Message) -> Extension:
    """The message's extension; an empty one if it has none that can be read."""
    return read(message.vendor)


def read(tlvs: tuple[VendorTlv, ...]) -> Extension:
    for tlv in tlvs:
        if tlv.oui == OUI:
            try:
                return Extension.FromString(tlv.data)
            except DecodeError:
                break
    return Extension()
