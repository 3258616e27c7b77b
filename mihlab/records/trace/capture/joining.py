"""MIH's own fragments, joined; and a report of each message that stays incomplete."""

from collections import OrderedDict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from mih import DecodeError, decode
from mih.fragments import MAX_PARTIAL, Reassembler
from mih.message import Fragment
from mihlab.records.trace.capture.files import SECOND
from mihlab.records.trace.capture.pieces import Piece

LIFETIME_S = 30
_SHOWN = 1024  # octets of an incomplete message's fragment that are kept for its report


@dataclass(slots=True)
class _Progress:
    first: Piece
    seen: dict[int, int] = field(default_factory=dict)
    """Each fragment's hash, by its number."""
    earlier: dict[int, int] = field(default_factory=dict)
    """Likewise, of the message last completed: a late copy of one of those is no new message."""

    def report(self) -> Iterator[Piece]:
        if not self.seen.items() <= self.earlier.items():
            numbers = ", ".join(map(str, sorted(self.seen)))
            error = f"its MIH fragments make no whole message (seen: {numbers})"
            yield self.first._replace(error=error, fragments=len(self.seen))


def joined(pieces: Iterable[Piece]) -> Iterator[Piece]:
    reassembler = Reassembler(LIFETIME_S)
    waiting: OrderedDict[tuple[str, str, int, int], _Progress] = OrderedDict()
    for piece in pieces:
        overdue_ns = piece.stamp.time_ns - LIFETIME_S * SECOND
        while waiting and (
            len(waiting) > MAX_PARTIAL
            or next(iter(waiting.values())).first.stamp.time_ns <= overdue_ns
        ):
            yield from waiting.popitem(last=False)[1].report()
        if not (fragment := _fragment(piece)):
            yield piece
            continue
        key = fragment.source, fragment.destination, fragment.about, fragment.tid
        progress = waiting.setdefault(key, _Progress(piece))
        if not progress.seen:
            progress.first = piece._replace(data=piece.data[:_SHOWN])
            waiting.move_to_end(key)
        progress.seen[fragment.number] = hash(fragment.data)
        if whole := reassembler.add(fragment, piece.stamp.time_ns / SECOND):
            yield piece._replace(data=whole, fragments=len(progress.seen))
            progress.seen, progress.earlier = {}, progress.seen
    for progress in waiting.values():
        yield from progress.report()


def _fragment(piece: Piece) -> Fragment | None:
    data = piece.data
    if piece.error or len(data) < 2 or not (data[0] & 1 or data[1] >> 1):  # M, and the number
        return None
    try:
        message = decode(data)
    except DecodeError:
        return None
    return message if isinstance(message, Fragment) else None
