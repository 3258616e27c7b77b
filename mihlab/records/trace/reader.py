"""Reading a run's trace.pb, a record at a time."""

from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from google.protobuf.message import DecodeError

from mihlab.records.trace import trace_pb2 as pb
from mihlab.records.trace.writer import FORMAT
from mihlab.support.errors import InputError

MAX_RECORD = 64 * 2**20
_RECORD_TAG = b"\x0a"


def records(path: Path) -> Iterator[pb.Record]:
    """The records of a run's folder or of its trace.pb. The first is the header."""
    try:
        if path.is_dir():
            if not (path / "trace.pb").exists():
                raise InputError(
                    f"{path}: there is no trace.pb in this folder. "
                    "Name the folder of a run that was made without --no-trace."
                )
            path /= "trace.pb"
        with path.open("rb") as file:
            yield _header(file, path)
            while True:
                at = file.tell()
                try:
                    record = _next(file)
                except DecodeError:
                    text = f"{path}: the trace is damaged from byte {at}. Run the scenario again."
                    raise InputError(text) from None
                if record is None:
                    return
                yield record
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}. Check the path.") from None


def _header(file: BinaryIO, path: Path) -> pb.Record:
    try:
        first = _next(file)
    except DecodeError:
        first = None
    if first is None or not first.header.format:
        raise InputError(f"{path}: this is not a mihlab trace. Name the folder of a run.")
    if first.header.format > FORMAT:
        raise InputError(f"{path}: it has trace format {first.header.format}. Upgrade mihlab.")
    return first


def _next(file: BinaryIO) -> pb.Record | None:
    if not (tag := file.read(1)):
        return None
    size = 0
    for shift in range(0, 35, 7):
        octet = file.read(1)
        size |= (int.from_bytes(octet) & 0x7F) << shift
        if octet < b"\x80":
            break
    if tag != _RECORD_TAG or not octet or size > MAX_RECORD or len(data := file.read(size)) < size:
        raise DecodeError
    return pb.Record.FromString(data)
