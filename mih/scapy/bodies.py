"""A packet class for each declared message, with a field for each of its TLVs."""

from contextlib import suppress
from typing import Any, ClassVar

from scapy.fields import ByteField, ConditionalField
from scapy.packet import Packet

from mih.codec import arranged
from mih.message import MESSAGES, Message, tlv_fields
from mih.messages import RegisterResponse
from mih.scapy.derive import field_name, field_of, with_default
from mih.scapy.fields import MALFORMED, AnyField, LengthField, Verbatim, octets_of, take_sized
from mih.scapy.nested import ListField, SequenceField
from mih.scapy.packets import VENDOR, RawTlv, VendorTlv, _Layer, declare


class Tlv:
    """One TLV as two fields, ``x_len`` and ``x``. It is absent when ``x`` is None."""

    def __init__(self, number: int, value: AnyField) -> None:
        self.number, self.value = number, value
        self.length = LengthField(f"{value.name.rstrip('_')}_len", bytes([number]))
        self.fields = [ConditionalField(f, self.is_in) for f in (self.length, value)]

    def is_in(self, pkt: Packet) -> bool:
        return pkt.getfieldval(self.value.name) is not None

    def dissect(self, pkt: Packet, s: memoryview) -> Any:
        """What follows the TLV. A value that is malformed is kept as it came."""
        rest, length, octets = take_sized(s[1:])
        pkt.fields[self.length.name] = length
        pkt.fields[self.value.name] = self._read(pkt, octets)
        return rest

    def _read(self, pkt: Packet, octets: Any) -> Any:
        with suppress(*MALFORMED):
            left, value = self.value.getfield(pkt, octets)
            if not left:
                return value
        return Verbatim(bytes(octets))

    def build(self, pkt: Packet) -> bytes:
        value = octets_of(self.value, pkt, pkt.getfieldval(self.value.name))
        return self.length.before(pkt, value)


class OrderField(ListField):
    """The TLV types as they came, when that is not: declared, vendor, extra."""

    def addfield(self, pkt: Packet, s: bytes, val: Any) -> bytes:
        return s


class _Body(_Layer):
    """The TLVs after the two ids. From a TLV that is cut short, the rest is a ``Raw`` payload."""

    tlvs: ClassVar[dict[int, Tlv]] = {}

    def do_dissect(self, s: bytes) -> bytes:
        self.fields = {"vendor": [], "extra": [], "order": []}
        rest, order = memoryview(s), []
        with suppress(*MALFORMED):
            while rest:
                number, rest = rest[0], self._dissect_tlv(rest)
                order.append(number)
        for tlv in self.tlvs.values():
            if tlv.value.default is not None:
                self.fields.setdefault(tlv.value.name, None)
        usual = [number for number, tlv in self.tlvs.items() if tlv.is_in(self)]
        if order != usual + [each.type for each in self.vendor + self.extra]:
            self.fields["order"] = order
        self.explicit = 1
        return bytes(rest)

    def _dissect_tlv(self, s: memoryview) -> Any:
        tlv = self.tlvs.get(s[0])
        if tlv and tlv.value.name not in self.fields:
            return tlv.dissect(self, s)
        place, cls = ("vendor", VendorTlv) if s[0] == VENDOR else ("extra", RawTlv)
        rest, packet = cls.take(self, s)
        self.fields[place].append(packet)
        return rest

    def self_build(self) -> bytes:
        built = [tlv.build(self) for tlv in self.tlvs.values() if tlv.is_in(self)]
        for others in (self.vendor, self.extra):
            built += map(bytes, others) if isinstance(others, list) else [bytes(others or b"")]
        tlvs: list[tuple[int, bytes | bytearray]] = [(each[0], each) for each in built if each]
        return arranged(tlvs, tuple(self.order or ()))


def _body(name: str, tlvs: list[Tlv]) -> type[_Body]:
    fields = [
        *(field for tlv in tlvs for field in tlv.fields),
        ListField("vendor", SequenceField("vendor", VendorTlv), counted=False),
        ListField("extra", SequenceField("extra", RawTlv), counted=False),
        OrderField("order", ByteField("order", 0)),
    ]
    cls: type[_Body] = declare(name, _Body, fields, tlvs={tlv.number: tlv for tlv in tlvs})
    return cls


def _tlvs(kind: type[Message]) -> list[Tlv]:
    tlvs = [
        Tlv(number, with_default(field_of(field_name(name), layout), kind, name))
        for name, number, layout, _ in tlv_fields(kind)
    ]
    for tlv in tlvs:
        if kind is RegisterResponse and tlv.value.name == "interval":  # optional only when read
            tlv.value.default = RegisterResponse().interval
    return tlvs


BODIES = {identity: _body(kind.__name__, _tlvs(kind)) for identity, kind in MESSAGES.items()}
UnknownMessage = _body("UnknownMessage", [])
