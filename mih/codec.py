"""Messages to frames and back."""

import struct
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from typing import Any

import mih.messages  # noqa: F401  (declaring the messages registers them)
from mih import compiled
from mih.layout import DecodeError, EncodeError, Text, per_type, read_length, write_length
from mih.message import (
    MESSAGES,
    Ack,
    Fragment,
    Message,
    RawTlv,
    TlvField,
    UnknownMessage,
    VendorTlv,
    tlv_fields,
)

PORT = 4551
HEADER_SIZE = 8
MAX_PAYLOAD = 0xFFFF
MAX_ID = 253

_HEADER = struct.Struct("!BBHHH")
_VERSION, _ACK_REQ, _ACK_RSP, _UIR, _MORE = 0x10, 0x08, 0x04, 0x02, 0x01
_SOURCE, _DESTINATION, _VENDOR = 1, 2, 100
_FLAGS = [
    {"ack_req": bool(n & _ACK_REQ), "ack_rsp": bool(n & _ACK_RSP), "uir": bool(n & _UIR)}
    for n in range(16)
]
_ID, _BLANK = Text(), bytes(HEADER_SIZE)
_pack_header, _unpack_header, _new = _HEADER.pack_into, _HEADER.unpack_from, object.__new__
_set_oui, _set_data = (vars(VendorTlv)[name].__set__ for name in ("oui", "data"))


_readers: dict[int, tuple[type[Message], Callable[[bytes, int, dict[str, Any]], int]]] = {}
_writers: dict[type[Message], Callable[[Message, bytearray], None]] = {}


def encode(message: Message) -> bytes:
    """The frame for a message. Raises ``EncodeError``, naming the field that does not fit."""
    number = 0
    write = _writers.get(type(message)) or _compile_writer(type(message))
    try:
        place = "ids"
        head = _head(message.source, message.destination)
        write(message, out := bytearray(head))
        place = "vendor"
        for vendor in message.vendor:
            if len(vendor.oui) != 3:
                raise ValueError("an OUI has 3 octets")
            out.append(_VENDOR)
            write_length(3 + len(vendor.data), out)
            out += vendor.oui
            out += vendor.data
        place = "extra"
        for raw in message.extra:
            _write_tlv(raw.type, raw.data, out)
        if message.order:
            out[len(head) :] = arranged(_split(bytes(out[len(head) :])), message.order)
        place, tid = "header", message.tid
        flags = _VERSION | message.ack_req << 3 | message.ack_rsp << 2 | message.uir << 1
        if type(message) is Fragment:
            flags, number = flags | message.more, message.number << 1
            out += message.data
        if not 0 <= tid <= 0xFFF:
            raise ValueError(f"a transaction id is 0 to 4095, not {tid}")
        size = len(out) - HEADER_SIZE
        if size > MAX_PAYLOAD:
            raise ValueError(f"the payload has {size} octets, and a frame holds {MAX_PAYLOAD}")
        _pack_header(out, 0, flags, number, message.identity(), tid, size)
    except EncodeError:
        raise
    except (*compiled.BAD_VALUE, struct.error) as error:
        raise compiled.misfit(message, place, error) from None
    return bytes(out)


def decode(frame: bytes | bytearray | memoryview) -> Message:
    """The message in exactly one frame. Any other bytes raise ``DecodeError``."""
    data = frame if type(frame) is bytes else bytes(frame)
    last = len(data)
    if last < HEADER_SIZE:
        raise DecodeError(f"a header has {HEADER_SIZE} octets, not {last}")
    flags, number, identity, tid, size = _unpack_header(data)
    if flags & 0xF0 != _VERSION:
        raise DecodeError(f"the version is {flags >> 4}, not 1")
    if size != last - HEADER_SIZE:
        raise DecodeError(f"the header announces {size} octets, and {last - 8} follow")
    source, destination, at = ends_of(data)
    values: dict[str, Any] = _FLAGS[flags & 0x0E].copy()
    values["source"], values["destination"], values["tid"] = source, destination, tid & 0xFFF
    if flags & _MORE or number > 1:
        more = bool(flags & _MORE)
        return Fragment(about=identity, number=number >> 1, more=more, data=data[at:], **values)
    if at == last and flags & _ACK_RSP:
        kind: type[Message] = Ack
        values["about"] = identity
    elif known := _readers.get(identity) or (identity in MESSAGES and _compile_reader(identity)):
        kind, read = known
        try:
            end = read(data, at, values)
            done = end == last or _read_vendor(data, end, values)
        except (IndexError, DecodeError):
            done = False
        if not done:
            _read_tlvs(kind, data, at, values)
    else:
        kind, values["about"] = UnknownMessage, identity
        _read_tlvs(kind, data, at, values)
    # Skipping __init__ is faster; what is absent falls back on the class's defaults.
    message = _new(kind)
    message.__dict__ = values
    return message


def frame_size(header: bytes | bytearray) -> int:
    """The length of the frame that starts with these 8 octets, by which a stream is cut."""
    if header[0] & 0xF0 != _VERSION:
        raise DecodeError(f"the version is {header[0] >> 4}, not 1")
    return HEADER_SIZE + (header[6] << 8 | header[7])


def ends_of(frame: bytes) -> tuple[str, str, int]:
    """A frame's source and destination, and where its other TLVs start."""
    try:  # the usual case: short ids that have been seen before
        at = frame[9] + 10
        return _known_ends(frame[HEADER_SIZE : at + frame[at + 1] + 2])
    except (IndexError, DecodeError):
        return _read_ends(frame)


@lru_cache(maxsize=2**15)
def _known_ends(tlvs: bytes) -> tuple[str, str, int]:
    return _read_ends(_BLANK + tlvs)


def _read_ends(frame: bytes) -> tuple[str, str, int]:
    source, at = _read_id(_SOURCE, frame, HEADER_SIZE)
    return source, *_read_id(_DESTINATION, frame, at)


def _compile_writer(kind: type[Message]) -> Callable[[Message, bytearray], None]:
    return _writers.setdefault(kind, compiled.writer(kind))


def _compile_reader(identity: int) -> tuple[type[Message], Callable[..., int]]:
    kind = MESSAGES[identity]
    return _readers.setdefault(identity, (kind, compiled.reader(kind)))


def _write_tlv(kind: int, data: bytes, out: bytearray) -> None:
    out.append(kind)
    write_length(len(data), out)
    out += data


def _read_vendor(data: bytes, at: int, values: dict[str, Any]) -> bool:
    """True if a single vendor's TLV is all that is left."""
    size, start = data[at + 1], at + 2
    if size > 128:
        size, start = read_length(data, at + 1)
    if single := data[at] == _VENDOR and size >= 3 and start + size == len(data):
        values["vendor"] = (tlv := _new(VendorTlv),)  # a frozen class's __init__ is slow
        _set_oui(tlv, data[start : start + 3])
        _set_data(tlv, data[start + 3 :])
    return single


@lru_cache(maxsize=2**15)
def _head(source: str, destination: str) -> bytes:
    """Room for the header, and both ids."""
    return _BLANK + _id_tlv(_SOURCE, source) + _id_tlv(_DESTINATION, destination)


def _id_tlv(kind: int, identifier: str) -> bytes:
    _ID.write(identifier, value := bytearray())
    if len(value) > MAX_ID + 2:
        which = "source" if kind == _SOURCE else "destination"
        raise ValueError(f"the {which} has over {MAX_ID} octets")
    _write_tlv(kind, bytes(value), out := bytearray())
    return bytes(out)


def _read_id(kind: int, data: bytes, at: int) -> tuple[str, int]:
    if at + 2 >= len(data) or data[at] != kind:
        raise DecodeError(f"TLV {kind}, an MIHF id, must stand at octet {at}")
    value, end = _read_value(data, at)
    if len(value) > MAX_ID + 2:
        raise DecodeError(f"TLV {kind}: an MIHF id has at most {MAX_ID} octets")
    try:
        return _ID.read(value), end
    except DecodeError as error:
        raise DecodeError(f"TLV {kind} at octet {at}: {error}") from None


def _read_value(data: bytes, at: int) -> tuple[bytes, int]:
    if at + 1 < len(data):
        size, start = data[at + 1], at + 2
        if size > 128:
            size, start = read_length(data, at + 1)
        if start + size <= len(data):
            return data[start : start + size], start + size
    raise DecodeError(f"TLV {data[at]} at octet {at} runs past the end of the frame")


def _read_tlvs(kind: type[Message], data: bytes, at: int, values: dict[str, Any]) -> None:
    """Any TLVs in any order, with a message for what is wrong."""
    declared, required = _index(kind)
    for field in tlv_fields(kind):
        values.pop(field.name, None)
    vendor, extra, order = [], [], []
    rank, in_order, size = 0, True, len(data)
    while at < size:
        number = data[at]
        value, end = _read_value(data, at)
        place, own = declared.get(number, (0, None))
        if own and own.name not in values:
            try:
                values[own.name] = own.layout.read(value)
            except DecodeError as error:
                raise DecodeError(f"TLV {number} ({own.name}) at octet {at}: {error}") from None
        elif number == _VENDOR:
            if len(value) < 3:
                raise DecodeError(f"TLV {_VENDOR} at octet {at} is too short for an OUI")
            vendor.append(VendorTlv(value[:3], value[3:]))
            place = len(declared)
        else:
            extra.append(RawTlv(number, value))
            place = len(declared) + 1
        order.append(number)
        rank, in_order, at = place, in_order and place >= rank, end
    for field in required:
        if field.name not in values:
            raise DecodeError(f"{kind.name} lacks TLV {field.type} ({field.name})")
    if vendor:
        values["vendor"] = tuple(vendor)
    if extra:
        values["extra"] = tuple(extra)
    if not in_order:
        values["order"] = tuple(order)


@per_type
def _index(kind: type[Message]) -> tuple[dict[int, tuple[int, TlvField]], list[TlvField]]:
    own = tlv_fields(kind)
    return {f.type: (place, f) for place, f in enumerate(own)}, [f for f in own if f.required]


def _split(data: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(data):
        start, at = at, _read_value(data, at)[1]
        yield data[start], data[start:at]


def arranged(tlvs: Iterable[tuple[int, bytes | bytearray]], order: tuple[int, ...]) -> bytes:
    """Whole TLVs, given with their types, as they came; any that were added since go last."""
    places: dict[int, list[int]] = {}
    for place in reversed(range(len(order))):
        places.setdefault(order[place], []).append(place)
    ranked = sorted(tlvs, key=lambda tlv: (places.get(tlv[0]) or [len(order)]).pop())
    return b"".join(octets for _, octets in ranked)
