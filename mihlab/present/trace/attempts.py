"""Reading one handover attempt from a run's folder."""

import csv
from pathlib import Path

from mih.messages import N2nQueryResourcesRequest, N2nQueryResourcesResponse
from mihlab.present.trace.handover import TAIL_S, Handover, Step, steps
from mihlab.present.trace.sources import Trace, Warn, recorded
from mihlab.records.trace import trace_pb2 as pb
from mihlab.records.trace.events import Frame
from mihlab.support.errors import InputError

_READINGS = N2nQueryResourcesRequest.message_id, N2nQueryResourcesResponse.message_id


def read(folder: Path, attempt: int, warn: Warn) -> tuple[Handover, list[Step], Trace]:
    if not folder.is_dir():
        cause = "this is a file" if folder.exists() else "there is no such folder"
        raise InputError(f"{folder}: {cause}. --handover needs the folder of a run.")
    handover, *others = _rows(folder / "handovers.csv", attempt)
    if others:
        first, second = (f"{x.terminal} at {x.since_s:.3f} s" for x in (handover, others[0]))
        warn(
            f"--handover {attempt} is ambiguous: the HOE gave {len(others) + 1} attempts this "
            f"number. This is the first, of {first}. The next is of {second}; "
            "read it with --entity, --from and --to."
        )
    trace = recorded(folder, False, _Near(handover), handover.until_s + TAIL_S)
    told = steps(handover, trace.events, trace.names)
    if not any(isinstance(step.event, Frame) for step in told):
        raise InputError(
            f"--handover {attempt}: the trace has no frame of this attempt. If the run had ideal "
            "signalling, run it again with --set signalling.model=messages."
        )
    return handover, told, trace._replace(events=(step.event for step in told))


class _Near:
    """Spares the decoding of other terminals' frames."""

    def __init__(self, handover: Handover) -> None:
        id = handover.terminal.encode()
        self._needle, self._since_s = bytes([len(id) & 0xFF]) + id, handover.since_s - 1e-6
        self._cells = handover.origin, handover.target

    def __call__(self, record: pb.Record) -> bool:
        frame = record.frame
        if self._needle in frame.data:
            return True
        if record.time_s < self._since_s:
            return False
        if not record.HasField("frame"):
            return True
        reading = int.from_bytes(frame.data[2:4]) in _READINGS
        return reading or frame.source in self._cells or frame.destination in self._cells


def _rows(path: Path, attempt: int) -> list[Handover]:
    numbers, found = [], []
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            for row in csv.DictReader(file):
                numbers.append(int(row["attempt"]))
                if numbers[-1] == attempt:
                    found.append(Handover.of(row))
    except OSError as error:
        raise InputError(
            f"{path}: cannot read it: {error.strerror}. Name a run's folder."
        ) from None
    except (ValueError, LookupError, TypeError, csv.Error):
        raise InputError(
            f"{path}: this is not as mihlab wrote it. Run the scenario again."
        ) from None
    if found:
        return found
    nearest = sorted(sorted(set(numbers), key=lambda number: abs(number - attempt))[:3])
    advice = f"The nearest: {', '.join(map(str, nearest))}." if nearest else "It has none at all."
    raise InputError(f"--handover {attempt}: {path} has no such attempt. {advice}")
