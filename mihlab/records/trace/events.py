"""What a trace is a sequence of, whether it comes from a run or from a capture."""

from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from mih import DecodeError, Message, decode
from mih.codec import HEADER_SIZE, ends_of
from mih.message import UnknownMessage
from mihlab.records.trace import trace_pb2 as pb
from mihlab.records.trace.capture.pieces import Piece


@dataclass(slots=True)
class Frame:
    time_s: float
    data: bytes
    source: str
    destination: str
    message: Message | None = None
    """If there is an error: at most the header and the ids."""
    error: str = ""
    repeat: bool | None = None
    lost: bool | None = None
    """Only a run knows these two."""
    captured: Piece | None = None

    def decode(self) -> None:
        """Fill in the message or the error. The ids replace the ends, if they can be read."""
        if not self.error:
            try:
                self.message = decode(self.data)
            except DecodeError as error:
                self.error = str(error)
        if self.error:
            self.message = _outline(self.data)
        if self.message:
            self.source, self.destination = self.message.source, self.message.destination


class Local(NamedTuple):
    """What happened inside one entity of a run."""

    time_s: float
    entity: str
    what: pb.Primitive | pb.Decision | pb.Note


Event = Frame | Local


def concerned(event: Event) -> list[str]:
    """The entities that an event is about."""
    if isinstance(event, Frame):
        # Between the HOE and a cell, a frame names its terminal.
        terminal = getattr(event.message, "terminal", None)
        return [event.source, event.destination, *([terminal] if terminal else [])]
    if isinstance(decision := event.what, pb.Decision):
        triggers = [each.terminal for each in decision.triggers]
        return [event.entity, *triggers, *(move.terminal for move in decision.moves)]
    return [event.entity]


def _outline(data: bytes) -> Message | None:
    with suppress(DecodeError):
        if len(data) > HEADER_SIZE and data[0] >> 4 == 1:
            source, destination, _ = ends_of(data)
            return UnknownMessage(
                about=int.from_bytes(data[2:4]),
                tid=int.from_bytes(data[4:6]) & 0xFFF,
                ack_req=bool(data[0] & 8),
                ack_rsp=bool(data[0] & 4),
                uir=bool(data[0] & 2),
                source=source,
                destination=destination,
            )
    return None
