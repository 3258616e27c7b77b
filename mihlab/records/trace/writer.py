"""Streaming a run to trace.pb and trace.pcap."""

import asyncio
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from functools import lru_cache
from ipaddress import IPv4Address
from pathlib import Path
from typing import BinaryIO

from hoe.view.explanation import Decision
from mih.layout import layout_of
from mih.types import LinkAddr
from mihlab.records.trace import trace_pb2 as pb
from mihlab.records.trace.pcap import PcapWriter
from mihlab.scenario.model import HOE, INFOSERVER
from networks.addresses import cell_address
from networks.cell import Cell

FORMAT = 1

_FIRST_ADDRESS = {
    "hoe": "10.0.0.1",
    "infoserver": "10.0.0.2",
    "cell": "10.1.0.1",
    "terminal": "10.2.0.1",
}
_BATCH = 256


class TraceWriter:
    def __init__(self, records: BinaryIO, capture: BinaryIO | None) -> None:
        self._file, self._pcap = records, PcapWriter(capture) if capture else None
        self._batch = pb.Trace()
        self._addresses: dict[str, int] = {}

    def begin(self, cells: Iterable[Cell], terminals: Iterable[str]) -> None:
        self._time = asyncio.get_running_loop().time
        header = self._record().header
        header.format = FORMAT
        by_id = {cell.id: cell for cell in cells}
        roles = {"hoe": [HOE], "infoserver": [INFOSERVER], "cell": by_id, "terminal": terminals}
        for role, ids in roles.items():
            for offset, id in enumerate(ids):
                ip = IPv4Address(_FIRST_ADDRESS[role]) + offset
                self._addresses[id] = int(ip)
                address = bytearray()
                if id in by_id:
                    layout_of(LinkAddr).write(
                        cell_address(by_id[id].spec.tech, by_id[id].index), address
                    )
                header.entities.add(id=id, role=role, ip=str(ip), link_address=bytes(address))

    def frame(self, source: str, destination: str, data: bytes, repeat: bool, lost: bool) -> None:
        frame = self._record().frame
        frame.source, frame.destination, frame.data = source, destination, data
        frame.repeat, frame.lost = repeat, lost
        addresses = self._addresses
        assert self._pcap
        self._pcap.write(
            self._time(), addresses.get(source, 0), addresses.get(destination, 0), data
        )

    def primitive(self, entity: str, sap: str, name: str, kind: str, peer: str) -> None:
        self._batch.records.add(time_s=self._time()).MergeFromString(
            _primitive(entity, sap, name, kind, peer)
        )

    def decision(self, decision: Decision) -> None:
        record = self._record().decision
        record.solver_calls = decision.solver_calls
        record.unhelped.extend(decision.unhelped)
        for terminal, reason in decision.triggers:
            record.triggers.add(terminal=terminal, reason=reason)
        for terminal, cell in decision.waits:
            record.waits.add(terminal=terminal, cell=cell)
        for step in decision.steps:
            record.steps.add(**step._asdict())
        for move in decision.moves:
            record.moves.add(**move._asdict())
        for option in decision.options:
            record.options.add(**option._asdict())

    def note(self, entity: str, text: str) -> None:
        note = self._record().note
        note.entity, note.text = entity, text

    def flush(self) -> None:
        """Serialised Traces, one after another, read as a single one."""
        self._file.write(self._batch.SerializeToString())
        self._batch = pb.Trace()

    def _record(self) -> pb.Record:
        if len(self._batch.records) >= _BATCH:
            self.flush()
        return self._batch.records.add(time_s=self._time())


@lru_cache(maxsize=2**16)
def _primitive(entity: str, sap: str, name: str, kind: str, peer: str) -> bytes:
    """Most records are primitives, and most of those have been seen before."""
    primitive = pb.Primitive(entity=entity, sap=sap, name=name, kind=kind, peer=peer)
    return pb.Record(primitive=primitive).SerializeToString()


@contextmanager
def tracing(folder: Path, frames: bool) -> Iterator[TraceWriter]:
    capturing = (folder / "trace.pcap").open("wb") if frames else nullcontext()
    with capturing as capture, (folder / "trace.pb").open("wb") as records:
        writer = TraceWriter(records, capture)
        yield writer
        writer.flush()
