"""mihlab's vendor-specific TLV: an OUI, then one protobuf ``Extension`` (see vendor.proto)."""

from google.protobuf.message import DecodeError

from mih.message import Message, VendorTlv
from mih.vendor_pb2 import Extension

OUI = bytes.fromhex("4a4d4c")
"""Locally administered, so it is no registered vendor's."""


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
