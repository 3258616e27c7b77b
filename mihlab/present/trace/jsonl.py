"""Events as JSON Lines. The keys are public: add to them, and change none."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from google.protobuf.message import DecodeError
from google.protobuf.message import Message as Protobuf

from mih import Message, types, vendor
from mih.message import Ack, name_of
from mih.text import content, plain
from mih.vendor_pb2 import Extension
from mihlab.present.trace.values import IN_DECIBELS
from mihlab.records.trace import trace_pb2 as pb
from mihlab.records.trace.capture.files import SECOND
from mihlab.records.trace.capture.pieces import Piece
from mihlab.records.trace.events import Event, Frame, Local
from mihlab.support.textfile import printable

_ENCODER = json.JSONEncoder(ensure_ascii=False, allow_nan=False, check_circular=False)
_BEYOND_ASCII = re.compile(r"[^ -~]")
_IN_DECIBELS = plain(IN_DECIBELS)
_HEADER_KEYS = ("message", "service", "opcode", "aid", "tid", "ack_req", "ack_rsp", "uir")


def json_lines(events: Iterable[Event]) -> Iterator[str]:
    for event in events:
        yield _dump(_frame(event) if isinstance(event, Frame) else _local(event))


def _frame(frame: Frame) -> dict[str, Any]:
    message = None if frame.error else frame.message
    return {
        "kind": "frame",
        "time_s": frame.time_s,
        "source": frame.source,
        "destination": frame.destination,
        **_header(frame.message),
        "bare_ack": message and isinstance(message, Ack),
        "fields": message and _with_decibels(content(message)),
        "extension": message and _extension(message),
        "error": frame.error or None,
        "repeat": frame.repeat,
        "lost": frame.lost,
        "capture": frame.captured and _capture(frame.captured),
        "hex": frame.data.hex(),
    }


def _with_decibels(value: Any, in_db: bool = False) -> Any:
    """Give each parameter and threshold a ``value_db``, as the dissector does."""
    if isinstance(value, dict):
        about = value.get("param", value)
        if isinstance(about, dict) and "type" in about:
            in_db = about["type"] in _IN_DECIBELS
        if value.keys() in ({"type", "value"}, {"value", "direction"}):
            raw = value["value"]
            value["value_db"] = types.signed(raw) if in_db and isinstance(raw, int) else None
    for each in value.values() if isinstance(value, dict) else value:
        if isinstance(each, dict | list):
            _with_decibels(each, in_db)
    return value


def _header(message: Message | None) -> dict[str, Any]:
    if message is None:
        return dict.fromkeys(_HEADER_KEYS)
    names = name_of(message), plain(message.service), plain(message.opcode)
    numbers = message.aid, message.tid, message.ack_req, message.ack_rsp, message.uir
    return dict(zip(_HEADER_KEYS, names + numbers, strict=True))


def _capture(piece: Piece) -> dict[str, Any]:
    return {
        "packet": piece.stamp.packet,
        "epoch_s": piece.stamp.time_ns / SECOND,
        "transport": piece.route.transport,
        "source": piece.route.source or None,
        "destination": piece.route.destination or None,
        "fragments": piece.fragments,
    }


def _extension(message: Message) -> dict[str, Any] | None:
    data = next((tlv.data for tlv in message.vendor if tlv.oui == vendor.OUI), None)
    try:
        return None if data is None else _members(Extension.FromString(data))
    except DecodeError:
        return None


def _local(event: Local) -> dict[str, Any]:
    members = _members(event.what)
    if isinstance(event.what, pb.Primitive):
        members["type"] = members.pop("kind")
    kind = event.what.DESCRIPTOR.name.lower()
    return {"kind": kind, "time_s": event.time_s, "entity": event.entity, **members}


def _members(message: Protobuf) -> dict[str, Any]:
    """Unlike protobuf's own JSON, it keeps zeros, and 64-bit integers stay numbers."""
    members: dict[str, Any] = {}
    for field in message.DESCRIPTOR.fields:
        name, nested = field.name, field.message_type is not None
        value = getattr(message, name)
        if field.is_repeated:
            members[name] = [_members(each) if nested else plain(each) for each in value]
        elif field.has_presence and not message.HasField(name):
            members[name] = None
        elif nested:
            members[name] = _members(value)
        else:
            members[name] = value.hex() if isinstance(value, bytes) else value
    return members


def _dump(row: dict[str, Any]) -> str:
    try:
        line = _ENCODER.encode(row)
    except ValueError:  # JSON has no NaN or infinity
        line = _ENCODER.encode(json.loads(json.dumps(row), parse_constant=lambda _: None))
    return line if line.isascii() and "\x7f" not in line else _BEYOND_ASCII.sub(_escape, line)


def _escape(match: re.Match[str]) -> str:
    """Strict parsers refuse the lone surrogate that stands for a stray octet."""
    stray = "\ud800" <= match[0] <= "\udfff"
    return json.dumps(printable(match[0]) if stray else match[0])[1:-1]
