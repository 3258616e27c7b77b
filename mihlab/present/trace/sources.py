"""Opening a run or a capture as a sequence of events."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import takewhile
from pathlib import Path
from typing import Any, NamedTuple

from mih import DecodeError, Message, vendor
from mih import elements as ie
from mih.layout import layout_of
from mih.types import LinkAddr
from mihlab.present.trace.brief import Names
from mihlab.records.trace import trace_pb2 as pb
from mihlab.records.trace.capture import files
from mihlab.records.trace.capture.frames import Capture
from mihlab.records.trace.events import Event, Frame, Local
from mihlab.support.errors import InputError

Warn = Callable[[str], None]

_MAX_NAMES = 100_000
_RUN_START = b"\x0a"
_MEND = "Name a run's folder, or a pcap or pcapng file."


class Trace(NamedTuple):
    events: Iterator[Event]
    entities: list[str] | None
    """None for a capture, whose entities are known only at its end."""
    names: Names


@contextmanager
def opened(path: Path, ports: Iterable[int], primitives: bool, warn: Warn) -> Iterator[Trace]:
    """A file is told by its content. A capture is read only once, so it may be a pipe."""
    with ExitStack() as stack:
        with _reading(path):
            file = None if path.is_dir() else stack.enter_context(path.open("rb"))
            start = file.peek(1)[:1] if file else _RUN_START
        if file and files.is_capture(file):
            if primitives:
                warn("A capture holds no primitives. For those, name a run's folder.")
            names: dict[Any, str] = {}
            yield Trace(_captured(path, Capture(file, ports, warn), names), None, names)
        elif start == _RUN_START:
            yield recorded(path, primitives)
        else:
            cause = "this is neither a capture nor a mihlab trace" if start else "the file is empty"
            raise InputError(f"{path}: {cause}. {_MEND}")


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}. Check the path.") from None
    except files.NotCapture:
        raise InputError(f"{path}: this gzip file holds no capture. {_MEND}") from None


def _captured(path: Path, capture: Capture, names: dict[Any, str]) -> Iterator[Event]:
    with _reading(path):
        for piece in capture:
            time_s = (piece.stamp.time_ns - capture.origin_ns) / files.SECOND
            _, source, destination = piece.route
            frame = Frame(time_s, piece.data, source or "?", destination or "?")
            frame.error, frame.captured = piece.error, piece
            frame.decode()
            if frame.message and len(names) < _MAX_NAMES:
                names.update(_cells(frame.message))
            yield frame


def _cells(message: Message) -> Iterator[tuple[Any, str]]:
    """mihlab's Information Server lists each cell as a network, which names its address."""
    if answers := getattr(message, "answers", None):
        cells, name = {cell.id for cell in vendor.unpack(message).cells}, None
        for element in _leaves(each for answer in answers for each in answer):
            if isinstance(element, ie.NetworkId):
                name = element.network_id
            elif isinstance(element, ie.PoaLinkAddr) and name in cells:
                yield element.addr, name


def _leaves(elements: Iterable[ie.Element]) -> Iterator[ie.Element]:
    for element in elements:
        if isinstance(element, ie.ElementContainer):
            yield from _leaves(element.members)
        else:
            yield element


def recorded(
    path: Path,
    primitives: bool,
    wanted: Callable[[pb.Record], bool] | None = None,
    until_s: float = math.inf,
) -> Trace:
    """A run's trace. Only the records that are ``wanted`` are decoded."""
    from mihlab.records.trace.reader import (
        records,  # it brings in the emulator, which captures can skip
    )

    trace = records(path)
    entities = next(trace).header.entities
    names = {}
    for each in entities:
        with suppress(DecodeError):  # only cells have an address
            names[layout_of(LinkAddr).read(each.link_address)] = each.id
    hoe = next((each.id for each in entities if each.role == "hoe"), "hoe")
    chosen = filter(wanted, takewhile(lambda record: record.time_s <= until_s, trace))
    return Trace(_events(chosen, hoe, primitives), [each.id for each in entities], names)


def _events(trace: Iterator[pb.Record], hoe: str, primitives: bool) -> Iterator[Event]:
    for record in trace:
        kind = record.WhichOneof("what")
        time_s = round(record.time_s * 1e6, 0) / 1e6  # as trace.pcap has it
        if kind == "frame":
            sent = record.frame
            frame = Frame(time_s, sent.data, sent.source, sent.destination)
            frame.repeat, frame.lost = sent.repeat, sent.lost
            frame.decode()
            yield frame
        elif kind == "decision":
            yield Local(time_s, hoe, record.decision)
        elif kind == "note":
            yield Local(time_s, record.note.entity, record.note)
        elif kind == "primitive" and primitives:
            yield Local(time_s, record.primitive.entity, record.primitive)
