"""IEEE 802.21 Media Independent Handover: typed messages, their codec, an MIHF and sockets.

The messages are in ``mih.messages``, and their values in ``mih.types``, ``mih.elements`` and
``mih.codes``. The Scapy layer is ``mih.scapy``, and ``mih.vendor`` reads and writes mihlab's own
TLV. Other modules are internal.
"""

from mih import codes, elements, messages, types
from mih.codec import decode, encode
from mih.endpoint import NoResponse
from mih.layout import DecodeError, EncodeError
from mih.message import Message, RawTlv, VendorTlv
from mih.mihf import Mihf
from mih.sap import Device, LinkSap, NetSap
from mih.transactions import Timers
from mih.transports import Tcp, Udp

__all__ = [
    "DecodeError",
    "Device",
    "EncodeError",
    "LinkSap",
    "Message",
    "Mihf",
    "NetSap",
    "NoResponse",
    "RawTlv",
    "Tcp",
    "Timers",
    "Udp",
    "VendorTlv",
    "codes",
    "decode",
    "elements",
    "encode",
    "messages",
    "types",
]
