"""Calls and handovers as the rows of their tables, which a long run keeps on disk."""

import marshal
import math
import sqlite3
import weakref
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from mihlab.records.failures import Outage
from mihlab.records.result import Row
from terminals.calls import Call

if TYPE_CHECKING:
    from mihlab.records.recorder import Handover


class StoredRows(Sequence[Row]):
    """In a temporary database. They are added in any order, each with its index."""

    def __init__(self) -> None:
        self._db = sqlite3.connect("", check_same_thread=False)
        weakref.finalize(self, self._db.close)
        self._db.execute("PRAGMA journal_mode = OFF")
        self._db.execute("CREATE TABLE rows (n INTEGER PRIMARY KEY, row BLOB)")
        self._columns: list[str] = []
        self._count = 0

    def add(self, rows: dict[int, Row]) -> None:
        if rows:
            self._columns, self._count = list(next(iter(rows.values()))), self._count + len(rows)
            packed = ((n, marshal.dumps(tuple(row.values()))) for n, row in rows.items())
            with self._db:
                self._db.executemany("INSERT INTO rows VALUES (?, ?)", packed)

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[Row]:
        return self._select("ORDER BY n")

    def __getitem__(self, index: Any) -> Any:
        chosen = range(self._count)[index]
        if isinstance(chosen, range):
            return [self[n] for n in chosen]
        return next(self._select(f"WHERE n = {chosen:d}"))

    def _select(self, clause: str) -> Iterator[Row]:
        for (packed,) in self._db.execute(f"SELECT row FROM rows {clause}"):
            yield dict(zip(self._columns, marshal.loads(packed), strict=True))


def call_row(call: Call, handovers: int) -> Row:
    connected, earlier = call.connected_s, call.earlier_levels
    return {
        "terminal": call.terminal,
        "call": call.number,
        "level": call.level,
        "rate_kbps": _tidy(call.rate_kbps),
        "retry": call.retry,
        "start_s": _tidy(call.start_s),
        "connected_s": _tidy(connected),
        "end_s": _tidy(call.end_s),
        "outcome": call.outcome,
        "cause": call.cause or ("run-ended" if call.outcome == "active" else "hang-up"),
        "displaced_by": call.displaced_by,
        "cell": call.cell,
        "handovers": handovers,
        "latency_ms": None if connected is None else _tidy(connected - call.start_s, 1000),
        "interruption_ms": None if connected is None else _tidy(call.interruption_s, 1000),
        "first_level": earlier[0][1] if earlier else call.level,
        "earlier_levels": " ".join(f"{k}@{_tidy(s)}" for s, k in earlier) if earlier else "",
        "hold_s": None if call.hold_s == math.inf else _tidy(call.hold_s),
        "barrings": call.barrings,
        "barred_s": call.barred_s and _tidy(call.barred_s),
        "wait_s": call.wait_s and _tidy(call.wait_s),
        "degraded_s": call.degraded_s and _tidy(call.degraded_s),
        "missed_kbit": call.missed_kbit and _tidy(call.missed_kbit),
    }


def handover_row(row: "Handover") -> Row:
    return {
        "attempt": row.attempt,
        "terminal": row.call.terminal,
        "call": row.call.number,
        "level": row.level,
        "from_cell": row.from_cell,
        "to_cell": row.to_cell,
        "trigger": row.trigger,
        "trigger_s": _tidy(row.trigger_s),
        "start_s": _tidy(row.start_s),
        "end_s": _tidy(row.end_s),
        "outcome": row.outcome,
        "cause": row.cause,
        "latency_ms": _tidy(row.latency_s, 1000),
        "interruption_ms": _tidy(row.interruption_s, 1000),
        "break_first": int(row.break_first),
        "ping_pong": int(row.ping_pong),
        "initiator": row.initiator,
        "wait_s": _tidy(row.wait_s),
        "short_stay": int(row.short_stay),
    }


def failure_row(outage: Outage) -> Row:
    call, failure = outage.call, outage.failure
    return {
        "time_s": _tidy(failure.time_s),
        "terminal": call.terminal,
        "call": call.number,
        "level": call.level_at(failure.time_s),
        "cell": failure.cell,
        "cause": failure.cause,
        "target": failure.target,
        "sinr_db": None if failure.sinr_db is None else round(failure.sinr_db, 2),
        "kind": outage.kind,
        "found_cell": failure.found or "",
        "to_cell": outage.to_cell,
        "outage_ms": _tidy((outage.end_s or 0) - failure.time_s, 1000) if outage.to_cell else None,
    }


def _tidy(value: float | None, scale: int = 1) -> float | None:
    """To six decimals, which hides the last bits in which processors differ."""
    return None if value is None else round(value * scale * 1e6) / 1e6
