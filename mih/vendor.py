"""mihlab's vendor-specific TLV: an OUI, then one protobuf ``Extension`` (see vendor.proto)."""

from typing import Literal

from google.protobuf.message import DecodeError

from mih import messages as m
from mih import types
from mih.message import Message, VendorTlv
from mih.vendor_pb2 import Extension

OUI = bytes.fromhex("4a4d4c")
"""Locally administered, so it is no registered vendor's."""

Trigger = Literal[
    "going-down", "efficiency", "rate-not-met", "periodic", "detected", "stronger-cell"
]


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


def trigger_of(event: m.LinkEvent | m.LinkDetected) -> Trigger:
    """What a terminal's warning, report or detection means for its call."""
    if isinstance(event, m.LinkDetected):
        return "detected"
    if not isinstance(event, m.LinkParametersReport):
        return "going-down"
    crossed = [report.param.type for report in event.reports if report.crossed]
    if not crossed:
        return "periodic"
    if types.SIGNAL_STRENGTH in crossed:
        return "stronger-cell"
    return "efficiency" if types.SINR in crossed else "rate-not-met"
