"""Scapy fields and packet classes, derived from the layouts that the codec is compiled from."""

from dataclasses import MISSING, fields
from typing import Any

from scapy import fields as scapy
from scapy.packet import Packet

from mih import layout as wire
from mih.codes import Bitmap
from mih.elements import ELEMENTS, ElementContainer, ElementLayout
from mih.scapy.fields import (
    AddressField,
    AnyField,
    BitmapField,
    BooleanField,
    OctetsField,
    RestField,
    TextField,
    either_case,
)
from mih.scapy.nested import (
    ChoiceField,
    ElementField,
    ItemField,
    ListField,
    NullField,
    SequenceField,
)
from mih.scapy.packets import _Value, declare, sized

_INTEGERS: dict[tuple[int, bool], Any] = {
    (1, False): scapy.ByteField,
    (1, True): scapy.SignedByteField,
    (2, False): scapy.ShortField,
    (2, True): scapy.SignedShortField,
    (4, False): scapy.IntField,
    (8, False): scapy.LongField,
    (8, True): scapy.SignedLongField,
}
_ELEMENTS: dict[int, type[Packet]] = {}
_UNKNOWN_ELEMENT = sized(
    "UnknownElement", scapy.XIntField("identifier", 0x20000000), [RestField("data")]
)


def field_name(declared: str) -> str:
    """Scapy's packets have a ``name``, a ``direction`` and ``answers`` of their own."""
    return f"{declared}_" if hasattr(Packet, declared) else declared


def field_of(name: str, layout: wire.Layout) -> AnyField:
    match layout:
        case wire.Integer(kind=kind) if issubclass(kind, Bitmap):
            return BitmapField(name, kind)
        case wire.Integer(size=size, signed=signed) if (size, signed) in _INTEGERS:
            field: AnyField = _INTEGERS[size, signed](name, 0)
            return field
        case wire.Integer(size=size, signed=False):
            return scapy.XNBytesField(name, 0, size)
        case wire.Enumerated(named=named):
            names = {value: member.name for value, member in named.items()}
            return either_case(scapy.ByteEnumField(name, 0, names))
        case wire.Boolean():
            return BooleanField(name, False)
        case wire.Text(size=length):
            return TextField(name, length)
        case wire.Octets(size=length):
            return OctetsField(name, length)
        case wire.Null():
            return NullField(name, None)
        case wire.Sequence():
            return SequenceField(name, _sequence(layout), layout)
        case wire.ListOf(item=item):
            return ListField(name, _item(name, item))
        case wire.Choice(alternatives=options):
            return ChoiceField(name, [(field_of(name, each), _types(each)) for each in options])
        case ElementLayout():
            return ElementField(name, _ELEMENTS, _UNKNOWN_ELEMENT)
    raise TypeError(f"{layout!r} has no Scapy field")


def with_default(field: AnyField, kind: type, declared: str) -> AnyField:
    """The field with the default that its dataclass declares, if there is one."""
    default = next(member.default for member in fields(kind) if member.name == declared)
    if default is not MISSING:
        field.default = field.any2i(None, default)
    return field


def _types(layout: wire.Layout) -> tuple[type, ...]:
    """The values that select this alternative of a choice."""
    match layout:
        case wire.Choice(alternatives=options):
            return tuple(kind for each in options for kind in _types(each))
        case wire.Sequence(kind=kind):
            return (_sequence(layout), kind, *([str] if hasattr(kind, "parse") else []))
        case wire.Integer(kind=kind) if issubclass(kind, Bitmap):
            return int, str, scapy.FlagValue
        case wire.Enumerated():
            return int, str
        case wire.Text():
            return str, bytes
    return layout.types


def _is_packet(layout: wire.Layout) -> bool:
    if isinstance(layout, wire.Choice):
        return all(map(_is_packet, layout.alternatives))
    return isinstance(layout, wire.Sequence | ElementLayout)


def _item(name: str, layout: wire.Layout) -> AnyField:
    if isinstance(layout, wire.Choice | wire.ListOf) and not _is_packet(layout):
        return ItemField(name, _wrapper(name, layout))
    return field_of(name, layout)


@wire.per_type
def _wrapper(name: str, layout: wire.Layout) -> Any:
    return declare(f"{name.title().replace('_', '')}Item", _Value, [field_of("value", layout)])


@wire.per_type
def _sequence(layout: wire.Sequence) -> Any:
    return declare(layout.kind.__name__, _Value, _members(layout))


def _members(layout: wire.Sequence) -> list[AnyField]:
    members: list[AnyField] = []
    for name, member in layout.members:
        if name == "octets" and hasattr(layout.kind, "parse"):
            members.append(AddressField(name, layout.kind))
        else:
            members.append(with_default(field_of(field_name(name), member), layout.kind, name))
    return members


def _declare_elements() -> None:
    for identifier, kind in ELEMENTS.items():
        members: list[AnyField]
        if issubclass(kind, ElementContainer):
            members = [ListField("members", field_of("members", ElementLayout()), counted=False)]
        else:
            members = _members(wire.Sequence(kind))
        tag = scapy.XIntField("identifier", identifier)
        _ELEMENTS[identifier] = sized(kind.__name__, tag, members)


_declare_elements()
