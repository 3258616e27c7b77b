"""Picking a few terminals' events out of a trace.pb that is too large to decode."""

import math
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from google.protobuf.message import DecodeError

from mihlab.records.trace import trace_pb2 as pb
from mihlab.records.trace.events import Event, Frame, Local
from mihlab.records.trace.reader import MAX_RECORD
from mihlab.scenario.model import HOE
from mihlab.support.errors import InputError

_CHUNK = 2**22
_RECORD, _TIME, _PRIMITIVE = 0x0A, 0x09, 0x22  # protobuf's tags, from trace.proto


class Scan:
    """The events that may name one of ``ids``; or, with None, all. Primitives are left out.

    It stops after reading ``most_read`` bytes or decoding ``most_decoded``, and is then ``cut``.
    """

    def __init__(
        self,
        path: Path,
        ids: Collection[str] | None,
        most_read: float = math.inf,
        most_decoded: float = math.inf,
    ) -> None:
        self._path, self._most_read, self._most_decoded = path, most_read, most_decoded
        # Protobuf and MIH both put an id's length before it.
        needles = (re.escape(bytes([len(id)]) + id) for id in map(str.encode, ids or ()))
        self._needle = re.compile(b"|".join(needles))
        self._offset = self._decoded = 0
        self.cut = False

    def events(self) -> Iterator[Event]:
        for record in self._records():
            time_s, kind = round(record.time_s, 6), record.WhichOneof("what")
            if kind == "frame":
                sent = record.frame
                ends = sent.source, sent.destination
                frame = Frame(time_s, sent.data, *ends, repeat=sent.repeat, lost=sent.lost)
                frame.decode()
                yield frame
            elif kind == "decision":
                yield Local(time_s, HOE, record.decision)
            elif kind == "note":
                yield Local(time_s, record.note.entity, record.note)

    def _records(self) -> Iterator[pb.Record]:
        try:
            with self._path.open("rb") as file:
                yield from self._read(file)
        except DecodeError:
            text = f"the trace is damaged after byte {self._offset}. Run the scenario again."
            raise InputError(f"{self._path}: {text}") from None

    def _read(self, file: BinaryIO) -> Iterator[pb.Record]:
        data = b""
        while more := file.read(_CHUNK):
            data, done = data + more, 0
            for start, done in self._spans(data):
                self._decoded += done - start
                if self._offset > self._most_read or self._decoded > self._most_decoded:
                    self.cut = True
                    return
                if start < done:
                    yield pb.Record.FromString(data[start:done])
            data, self._offset = data[done:], self._offset + done
        if data:
            raise DecodeError

    def _spans(self, data: bytes) -> Iterator[tuple[int, int]]:
        """Where each whole record with a needle lies; and last, as empty, the end of all."""
        at, hit, length = 0, -1, len(data)
        with suppress(IndexError):  # the chunk has ended
            while True:
                if data[at] != _RECORD:
                    raise DecodeError
                start, size = at + 2, data[at + 1]
                if size > 0x7F:
                    start, size = _long_size(data, at + 1)
                if start + size > length:
                    break
                at = start + size
                if hit < at and data[start + 9 * (data[start] == _TIME)] != _PRIMITIVE:
                    if hit < start:
                        found = self._needle.search(data, start)
                        hit = found.start() if found else length
                    if hit < at:
                        yield start, at
        yield at, at


def _long_size(data: bytes, at: int) -> tuple[int, int]:
    """Where a varint ends, and its value."""
    size = 0
    for i in range(5):
        size |= (data[at + i] & 0x7F) << 7 * i
        if data[at + i] < 0x80 and size <= MAX_RECORD:
            return at + i + 1, size
    raise DecodeError
