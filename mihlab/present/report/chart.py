"""The messages and explanations that a report holds, out of a trace of any size."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import chain, tee, zip_longest
from pathlib import Path
from typing import Any, NamedTuple

from mih import vendor
from mih.message import Ack
from mih.text import content, title
from mihlab.present.explain.failures import Failure
from mihlab.present.explain.phrases import clock, counted
from mihlab.present.explain.records import Attempt, Entry, Episode, entries
from mihlab.present.explain.scan import Scan
from mihlab.present.explain.setting import Setting
from mihlab.present.explain.story import episodes
from mihlab.present.report.diagrams import diagrams
from mihlab.records.result import Result
from mihlab.records.trace.events import Frame

MAX_FRAMES = 12_000
MAX_EPISODES = 4_000
MAX_READ = 2**29
MAX_DECODED = 2**23
"""Bytes of trace.pb: those that are searched, and those that are decoded."""

_MOST_SEARCH = 2**32  # ids times bytes, since each id slows the search
_MOST_TEXT = 4_000  # characters of one message's fields
_MOST_CANDIDATES = 12


class Chart(NamedTuple):
    data: dict[str, Any]
    notes: list[str]


def chart(trace: Path, result: Result, followed: Sequence[str], setting: Setting) -> Chart:
    total, sent = len(result.terminals), result.summary["messages"]["sent"]
    whole = len(followed) == total and sent <= MAX_FRAMES
    fitting = int(0.7 * MAX_FRAMES * total / max(sent, 1))  # the chosen are busier than most
    count = max(min(fitting, _MOST_SEARCH // min(trace.stat().st_size, MAX_READ)), 1)
    chosen = list(followed) if whole else _eventful(result, followed)[:count]
    scan = Scan(trace, None if whole else chosen, MAX_READ, MAX_DECODED)
    own: dict[str, list[Entry]] = {id: [] for id in chosen}
    rows, until_s, full = _Rows(), 0.0, False
    events, again = tee(scan.events())
    for entry, ours in entries(events, setting, own):
        if full := rows.frames > MAX_FRAMES or rows.episodes > MAX_EPISODES:
            break
        if ours or whole:
            rows.add(entry, ours)
        for id in ours:
            own[id].append(entry)
        until_s = entry.time_s
    cut, notes = full or scan.cut, []
    if len(chosen) < total:
        notes.append(
            f"Messages and explanations are of {counted(len(chosen), 'terminal')}, chosen for "
            "their lost calls and handovers."
        )
    elif not whole:
        notes.append("Messages that name no terminal are left out.")
    if cut:
        notes.append(f"Messages and explanations end at {clock(until_s)}.")
    data = {
        "terminals": chosen,
        "rows": rows.rows,
        "bodies": rows.bodies,
        "episodes": _told(own, result, setting, until_s if cut else None),
        "method": setting.method(),
        "figures": None if setting.ideal else {},
    }
    if whole and not (cut or setting.ideal):
        data["figures"] = diagrams(trace, list(again), chosen, result.handovers)
    return Chart(data, notes)


def _told(
    own: dict[str, list[Entry]], result: Result, setting: Setting, cut_s: float | None
) -> list[dict[str, Any]]:
    attempts = defaultdict[str, list[Attempt]](list)
    for row in result.handovers:
        if row["terminal"] in own:
            attempts[row["terminal"]].append(Attempt.of(row))
    failures = defaultdict[str, list[Failure]](list)
    for row in result.failures:
        if row["terminal"] in own:
            failures[row["terminal"]].append(Failure.of(row))
    return [
        _episode(id, episode, setting)
        for id, events in own.items()
        for episode in episodes(id, events, attempts[id], failures[id], setting)
        # What was still open at the cut may well have ended well.
        if cut_s is None or not (episode.open or episode.time_s >= cut_s - setting.tail_s)
    ]


def _eventful(result: Result, followed: Sequence[str]) -> list[str]:
    """From each level in turn, those to which the most kinds of things happened."""
    rows = chain(result.calls, result.handovers, result.failures)
    kinds = {(row["terminal"], row["cause"]) for row in rows}
    score = Counter(terminal for terminal, _ in kinds)
    level = {row["id"]: row["level"] for row in result.terminals}
    by_level = defaultdict[int, list[str]](list)
    for id in sorted(followed, key=lambda id: -score[id]):
        by_level[level[id]].append(id)
    in_turn = filter(None, chain.from_iterable(zip_longest(*by_level.values())))
    return sorted(in_turn, key=lambda id: not score[id])


class _Rows:
    """Arrows and notes. Frames that differ only in transaction and vendor TLV share a body."""

    def __init__(self) -> None:
        self.rows: list[list[Any]] = []
        self.bodies: list[dict[str, Any]] = []
        self.frames = self.episodes = 0
        self._known: dict[bytes, int] = {}

    def add(self, entry: Entry, ours: list[str]) -> None:
        start, what = [entry.place, entry.time_s, ours], entry.what
        if isinstance(what, Frame):
            message = what.message
            own = message.vendor[-1].data if message and message.vendor else b""
            key = what.data[:4] + what.data[6:].removesuffix(own)
            if key not in self._known:
                self._known[key] = len(self.bodies)
                self.bodies.append(_body(what))
            marks = [message and message.tid, int(bool(what.lost)), int(bool(what.repeat))]
            self.rows.append([*start, self._known[key], *marks, _extension(what) if own else ""])
            self.frames += 1
        elif isinstance(what, str):
            self.rows += [[*start, what]] * bool(ours)
            self.episodes += bool(ours) and " starts at " in what
        else:
            self.episodes += len(ours)


def _body(frame: Frame) -> dict[str, Any]:
    message, ends = frame.message, {"source": frame.source, "destination": frame.destination}
    if frame.error or not message:
        return ends | {"title": "undecodable frame", "fields": {"error": frame.error}}
    fields = content(message)
    fields.pop("vendor", None)
    return ends | {
        "title": title(message),
        "service": message.service.name.lower(),
        "reply": message.opcode.name == "RESPONSE",
        "ack": isinstance(message, Ack),
        "bytes": len(frame.data),
        "fields": fields,
    }


def _extension(frame: Frame) -> str:
    """Protobuf's own text takes a fraction of the time that a walk over its fields does."""
    text = str(vendor.unpack(frame.message)) if frame.message else ""
    return text[:_MOST_TEXT] + "\n... and more, which mihlab trace shows" * (len(text) > _MOST_TEXT)


def _episode(terminal: str, episode: Episode, setting: Setting) -> dict[str, Any]:
    frames, candidates = episode.frames, list(episode.candidates(setting))
    shown = [row for i, row in enumerate(candidates) if i < _MOST_CANDIDATES or "chosen" in row[-1]]
    return {
        "terminal": terminal,
        "place": episode.place,
        "time": episode.time_s,
        "attempt": episode.attempt,
        "until": episode.until_s,
        "kind": episode.kind,
        "headline": episode.headline,
        "trigger": episode.trigger,
        "candidates": shown,
        "unlisted": len(candidates) - len(shown),
        "steps": episode.steps,
        "outcome": " ".join(episode.outcome),
        "others": episode.others,
        "frames": [frames[0].place, frames[-1].place] if frames else None,
    }
