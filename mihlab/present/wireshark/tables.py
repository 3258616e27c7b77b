"""The declarations of the messages, and the descriptor of our TLV, as tables for the Lua code.

A filter's name is the path of its value in ``mihlab trace --format jsonl``.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from google.protobuf.descriptor import Descriptor, FieldDescriptor

from mih import codes, elements, layout, types, vendor
from mih.codec import PORT
from mih.message import MESSAGES, tlv_fields
from mih.text import plain
from mih.vendor_pb2 import Extension
from mihlab.present.trace.values import IN_DECIBELS

Node = dict[str, Any]

_PARAMS = {
    types.SIGNAL_STRENGTH: "signal_dbm",
    types.SINR: "sinr_db",
    types.THROUGHPUT: "throughput_kbps",
}
_BRANCH = "none"
_FRAME = {
    "string": "source destination entity message service opcode vendor.oui vendor.data extra.data "
    "fragment.data",
    "uint32": "aid tid length extra.type fragment.number",
    "bool": "ack_req ack_rsp uir bare_ack fragment.more",
    _BRANCH: "vendor extra",
}
"""What frames.lua reads by itself."""
_PROTOBUF = {
    number: name.removeprefix("TYPE_").lower()
    for name, number in vars(FieldDescriptor).items()
    if name.startswith("TYPE_")
}
_STORAGE = {
    FieldDescriptor.CPPTYPE_INT32: "int32",
    FieldDescriptor.CPPTYPE_ENUM: "int32",
    FieldDescriptor.CPPTYPE_INT64: "int64",
    FieldDescriptor.CPPTYPE_UINT32: "uint32",
    FieldDescriptor.CPPTYPE_UINT64: "uint64",
    FieldDescriptor.CPPTYPE_DOUBLE: "double",
    FieldDescriptor.CPPTYPE_FLOAT: "double",
    FieldDescriptor.CPPTYPE_BOOL: "bool",
    FieldDescriptor.CPPTYPE_STRING: "string",
}


def tables(extension: Any = Extension.DESCRIPTOR) -> dict[str, Any]:
    walk = _Walk()
    messages = {
        number: {
            "name": kind.name,
            "tlvs": [
                {"type": x.type, "required": x.required} | walk.node(x.name, x.layout)
                for x in tlv_fields(kind)
            ],
        }
        for number, kind in MESSAGES.items()
    }
    ours = walk.protobuf("extension", extension, standard=set(walk.kinds))
    return {
        "port": PORT,
        "oui": vendor.OUI.hex(),
        "max_depth": elements.MAX_DEPTH,
        "services": _names(codes.Service),
        "opcodes": _names(codes.Opcode),
        "params": {
            param.family << 8 | param.code: {"name": name, "signed": param in IN_DECIBELS}
            for param, name in _PARAMS.items()
        },
        "messages": messages,
        "extension": ours,
        "fields": {path: _common(kinds) for path, kinds in sorted(walk.kinds.items())},
    }


def _names(members: Iterable[codes.Code]) -> dict[int, str]:
    return {member.value: plain(member) for member in members}


def _common(kinds: set[str]) -> str:
    """Wireshark gives a name one type, also where messages or a choice give it several."""
    kinds = kinds - {_BRANCH} or kinds
    if len(kinds) == 1:
        return min(kinds)
    if kinds <= {"uint32", "uint64"}:
        return "uint64"
    if kinds <= {"uint32", "int32", "int64"}:
        return "int64"
    return "double" if kinds.isdisjoint({"string", "bool"}) else "string"


class _Walk:
    def __init__(self) -> None:
        self.kinds = defaultdict[str, set[str]](set)
        for kind, paths in _FRAME.items():
            for path in paths.split():
                self.kinds[path].add(kind)

    def node(self, path: str, of: layout.Layout) -> Node:
        kind, node = self._read(path, of)
        self.kinds[path].add(kind)
        return node | {"path": path}

    def _read(self, path: str, of: layout.Layout) -> tuple[str, Node]:
        """The type of its field, and how to read it."""
        match of:
            case layout.Integer(kind=kind, size=size) if issubclass(kind, codes.Bitmap):
                bits = {n: plain(kind(1 << n))[0] for n in range(8 * size)}
                named = {n: name for n, name in bits.items() if name != f"bit_{n}"}
                return "string", {"read": "bitmap", "size": size, "names": named}
            case layout.Integer(size=size, signed=signed) if size <= 4 or size == 8:
                name = f"{'' if signed else 'u'}int{64 if size == 8 else 32}"
                return name, {"read": name, "size": size}
            case layout.Enumerated(named=members):
                return "string", {"read": "code", "names": _names(members.values())}
            case layout.Boolean():
                return "bool", {"read": "boolean"}
            case layout.Text(size=length):
                return "string", {"read": "text", "size": length}
            case layout.Octets() | layout.Integer():
                return "string", {"read": "octets", "size": of.size}
            case layout.Null():
                return _BRANCH, {"read": "null"}
            case layout.ListOf(item=item):
                return _BRANCH, {"read": "list", "item": self.node(path, item)}
            case layout.Choice(alternatives=alternatives):
                node: Node = {"read": "choice", "of": [self.node(path, x) for x in alternatives]}
                if of is layout.layout_of(types.LinkAddr):
                    self.kinds[f"{path}.name"].add("string")
                    node["read"] = "link_address"
                return _BRANCH, node
            case layout.Sequence(kind=types.MacAddr | types.IpAddr):
                return "string", {"read": "mac" if of.kind is types.MacAddr else "ip"}
            case layout.Sequence():
                return _BRANCH, self._sequence(path, of)
            case elements.ElementLayout():
                return _BRANCH, self._elements(path)
        raise TypeError(f"{of!r} has no dissector")

    def _sequence(self, path: str, of: layout.Sequence) -> Node:
        members = [self.node(f"{path}.{name}", member) for name, member in of.members]
        node: Node = {"read": "sequence", "members": members}
        if of.kind is types.ParamType:
            node["read"] = "param_type"
        elif of.kind in (types.Threshold, types.Param):
            self.kinds[f"{path}.value_db"].add("int32")
            node["read"] = "measured"
        return node

    def _elements(self, path: str) -> Node:
        """Containers add nothing to a path, since they nest to any depth."""
        for name, kind in (("element", "string"), ("code", "uint32"), ("data", "string")):
            self.kinds[f"{path}.{name}"].add(kind)
        known: dict[int, Node] = {}
        for number, element in elements.ELEMENTS.items():
            known[number] = {"name": element.__name__}
            if not issubclass(element, elements.ElementContainer):
                known[number] |= self._sequence(path, layout.Sequence(element))
        known[elements.NetworkId.identifier]["is_name"] = True
        known[elements.PoaLinkAddr.identifier]["is_address"] = True
        return {"read": "element", "known": known}

    def protobuf(self, path: str, message: Descriptor, standard: set[str]) -> Node:
        """A value also goes by its last name, unless the standard's fields have that."""
        self.kinds[path].add(_BRANCH)
        members = {}
        for field in message.fields:
            own = f"{path}.{field.name}"
            node: Node = {"path": own, "type": _PROTOBUF[field.type]}
            if field.message_type:
                node |= self.protobuf(own, field.message_type, standard)
            else:
                node["short"] = None if field.name in standard else field.name
                node["implied"] = not (field.is_repeated or field.has_presence)
                for name in filter(None, (own, node["short"])):
                    self.kinds[name].add(_STORAGE[field.cpp_type])
            members[field.number] = node
        return {"path": path, "members": members}
