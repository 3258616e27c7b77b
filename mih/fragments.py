"""Cutting a frame into fragments, and joining them again. No I/O: the caller hands in the time."""

from collections import OrderedDict
from contextlib import suppress
from dataclasses import dataclass, field, replace

from mih.codec import HEADER_SIZE, MAX_PAYLOAD, decode, encode, ends_of, frame_size
from mih.layout import DecodeError, EncodeError
from mih.message import Fragment

MAX_FRAGMENTS = 128
MAX_PARTIAL = 1024
"""Messages that may be incomplete at once; past this, or past MAX_HELD, the oldest go."""
MAX_HELD = 4 * 2**20


def fragment(frame: bytes, size: int) -> list[bytes]:
    """Frames of at most ``size`` octets. Each repeats the header and both ids."""
    if len(frame) <= size:
        return [frame]
    if frame[0] & 1 or frame[1] >> 1:
        raise EncodeError("the frame is already a fragment")
    start = ends_of(frame)[2]
    room = size - start
    if room < 1 or len(frame) - start > room * MAX_FRAGMENTS:
        raise EncodeError(f"{len(frame)} octets do not fit {MAX_FRAGMENTS} frames of {size}")
    ids_only = bytes([frame[0] | 1]) + frame[1:6] + (start - HEADER_SIZE).to_bytes(2)
    first = decode(ids_only + frame[HEADER_SIZE:start])
    assert isinstance(first, Fragment)
    return [
        encode(
            replace(first, number=number, more=at + room < len(frame), data=frame[at : at + room])
        )
        for number, at in enumerate(range(start, len(frame), room))
    ]


def frames_in(packet: bytes) -> list[bytes]:
    """Frames that stand back to back. What begins no frame stays with the one before it."""
    frames = []
    with suppress(DecodeError):
        while (
            len(packet) > HEADER_SIZE and len(packet) >= (size := frame_size(packet)) + HEADER_SIZE
        ):
            frame_size(rest := packet[size:])
            ends_of(rest)
            frames.append(packet[:size])
            packet = rest
    return [*frames, packet]


@dataclass(slots=True)
class _Partial:
    expires: float
    pieces: dict[int, bytes] = field(default_factory=dict)
    size: int = 0
    last: int | None = None


class Reassembler:
    """Fragments may come in any order, and more than once."""

    def __init__(self, lifetime_s: float) -> None:
        self._lifetime_s = lifetime_s
        self._partial: OrderedDict[tuple[str, str, int, int], _Partial] = OrderedDict()
        self._held = 0

    def add(self, piece: Fragment, now: float) -> bytes | None:
        """The whole frame, if this fragment completes it."""
        self._make_room(now)
        key = piece.source, piece.destination, piece.about, piece.tid
        partial = self._partial.setdefault(key, _Partial(now + self._lifetime_s))
        growth = len(piece.data) - len(partial.pieces.get(piece.number, b""))
        partial.pieces[piece.number] = piece.data
        partial.size += growth
        self._held += growth
        if not piece.more:
            partial.last = piece.number
        numbers = range(MAX_FRAGMENTS if partial.last is None else partial.last + 1)
        complete = partial.last is not None and all(n in partial.pieces for n in numbers)
        if not complete and partial.size <= MAX_PAYLOAD:
            return None
        self._held -= self._partial.pop(key).size
        if not complete:
            return None
        data = b"".join(partial.pieces[n] for n in numbers)
        try:
            return encode(replace(piece, number=0, more=False, data=data))
        except EncodeError:  # more than a frame can hold
            return None

    def _make_room(self, now: float) -> None:
        partial = self._partial
        while partial and (
            len(partial) > MAX_PARTIAL
            or self._held > MAX_HELD
            or next(iter(partial.values())).expires <= now
        ):
            self._held -= partial.popitem(last=False)[1].size
