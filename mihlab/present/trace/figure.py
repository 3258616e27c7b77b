"""One handover attempt as a sequence diagram for print.

``svg(Handover.of(row), events, names)`` is pure and loads no font. ``events`` must hold what
concerns the terminal and, for the whole picture, the frames between the HOE and the cells.
"""

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from mihlab.present.trace.brief import Names, decision_brief
from mihlab.present.trace.handover import Handover, Step, steps
from mihlab.present.trace.shapes import Drawing, Line, Polygon, Shape, Text, box, text_width, to_svg
from mihlab.present.trace.wording import frame_words, is_reply, label, local_words, wrapped
from mihlab.records.trace import trace_pb2 as pb
from mihlab.records.trace.events import Event, Frame, Local
from mihlab.support.textfile import printable

MAX_ROWS = 60

_INK, _GREY, _RULE, _LOST, _WHITE = "#111111", "#555555", "#aaaaaa", "#c23b00", "#ffffff"
_BANDS = ("#eef2f6", _WHITE)
_SIZE, _SMALL, _LEADING = 8.5, 7.0, 8.5
_EDGE, _PAD, _HEAD = 6.0, 7.0, 26.0
_LETTERS, _MOST_LINES, _MOST_NAME = 44, 3, 32


class _Row(NamedTuple):
    phase: str
    time_s: float
    ends: tuple[str, ...]
    """Two for an arrow, and one for a box."""
    title: str
    details: list[str]
    reply: bool = False
    lost: bool = False

    @property
    def width(self) -> float:
        widths = (text_width(line, _SMALL) for line in self.details)
        return max([text_width(self.title, _SIZE), *widths])

    @property
    def height(self) -> float:
        return (19 if self.title else 11) + _LEADING * len(self.details)


def svg(handover: Handover, events: Iterable[Event], names: Names, names_only: bool = False) -> str:
    return to_svg(draw(handover, steps(handover, events, names), names, names_only))


def draw(handover: Handover, told: list[Step], names: Names, names_only: bool) -> Drawing:
    rows = _fitted([_row(handover, step, names, names_only) for step in told])
    times = [_milliseconds(row.time_s - handover.since_s) for row in rows]
    time_x = _EDGE + _PAD + max([text_width(each, _SMALL) for each in ("Time, ms", *times)])
    lanes, right = _lanes(handover, rows, time_x + _PAD)
    unlinked = _unlinked(handover, told, names)
    title, *captions = _captions(handover, rows, bool(unlinked))
    right = max(right, *(_EDGE + text_width(each, _SMALL) for each in captions))
    right = max(right, _EDGE + text_width(title, _SIZE, bold=True))
    top = y = 34 + _HEAD
    bands: list[Shape] = []
    marks: list[Shape] = []
    levels: list[float] = []
    for n, (phase, group) in enumerate(itertools.groupby(rows, lambda row: row.phase)):
        start, y, fill = y, y + 6, _BANDS[n % 2]
        marks.append(Text(_EDGE + 3, start + 10, phase, _SIZE, _INK, bold=True))
        for row in group:
            level = y + 14
            marks += _arrow(row, lanes, level, fill) if row.title else _note(row, lanes, level)
            marks.append(Text(time_x, level + 2.5, times[len(levels)], _SMALL, _GREY, "end"))
            levels.append(level)
            y += row.height if row.title else row.height + 4
        y += 4
        bands.append(box(_EDGE, start, right - _EDGE, y - start, fill, _RULE))
    shapes: list[Shape] = [
        box(0, 0, right + _EDGE, height := y + _EDGE + 10 * len(captions) - 8, _WHITE),
        Text(_EDGE, 14, title, _SIZE, _INK, bold=True),
        Text(_EDGE, 25, captions[0], _SMALL, _GREY),
        Text(time_x, top - 5, "Time, ms", _SMALL, _GREY, "end"),
        *bands,
        *(
            shape
            for id, x in lanes.items()
            for shape in _lane(id, _role(handover, id, names), x, top, y)
        ),
        *(_bar(span, rows, levels, lanes[handover.terminal]) for span in unlinked if rows),
        *marks,
        *(Text(_EDGE, y + 11 + 10 * n, x, _SMALL, _GREY) for n, x in enumerate(captions[1:])),
    ]
    return Drawing(title, round(right + _EDGE), round(height), shapes)


def _row(handover: Handover, step: Step, names: Names, names_only: bool) -> _Row:
    phase, event = step
    if isinstance(event, Frame):
        title, gist = frame_words(event, names, names_only or bool(event.repeat))
        title = title.removeprefix("MIH_").replace(" (INITIATE_HO)", "")
        details = wrapped(gist, _LETTERS, _MOST_LINES)
        ends = event.source, event.destination
        return _Row(phase, event.time_s, ends, title, details, is_reply(event), bool(event.lost))
    words = _words(handover, event, names_only)
    letters = _LETTERS if isinstance(event.what, pb.Decision) else _LETTERS // 2
    return _Row(phase, event.time_s, (event.entity,), "", wrapped(words, letters, _MOST_LINES + 1))


def _words(handover: Handover, event: Local, names_only: bool) -> str:
    """Of a decision, only this terminal's part."""
    if not isinstance(whole := event.what, pb.Decision):
        return local_words(event)
    if names_only:
        return "decides"
    own = {
        field: [each for each in getattr(whole, field) if each.terminal == handover.terminal]
        for field in ("triggers", "moves", "waits")
    }
    part = pb.Decision(
        triggers=own["triggers"] or whole.triggers,
        moves=own["moves"],
        waits=own["waits"],
        solver_calls=whole.solver_calls,
    )
    return printable(decision_brief(part))


def _fitted(rows: list[_Row]) -> list[_Row]:
    if len(rows) <= MAX_ROWS:
        return rows
    kept = MAX_ROWS // 2
    first = rows[kept - 1]
    words = [f"{len(rows) - 2 * kept + 1:,} rows left out"]
    gap = _Row(first.phase, first.time_s, first.ends[:1], "", words)
    return [*rows[: kept - 1], gap, *rows[-kept:]]


def _milliseconds(seconds: float) -> str:
    return f"{round(seconds * 1000, 3) + 0.0:,.3f}".rstrip("0").rstrip(".")


def _name(id: str) -> str:
    name = label(id)
    return name if len(name) <= _MOST_NAME else f"{name[: _MOST_NAME - 1]}…"


def _role(handover: Handover, id: str, names: Names) -> str:
    roles = {handover.terminal: "terminal", handover.origin: "old cell", handover.target: "target"}
    return roles.get(id) or ("cell" if id in names.values() else "handover entity")


def _head_width(id: str) -> float:
    return max(text_width(_name(id), _SIZE, bold=True) + 8, 62)


def _lanes(handover: Handover, rows: list[_Row], left: float) -> tuple[dict[str, float], float]:
    """Each entity's x, and the right edge. Every frame is to or from the HOE, which is second."""
    terminal, cells = handover.terminal, [handover.origin, handover.target]
    peers = (id for row in rows if terminal in row.ends for id in row.ends)
    others = (id for row in rows for id in row.ends)
    ids = list(dict.fromkeys([terminal, *peers, *filter(None, cells), *others]))
    halves = {id: _head_width(id) / 2 for id in ids}
    boxes = [row.width / 2 + 4 for row in rows if row.ends == (terminal,)]
    lanes = {terminal: left + max([halves[terminal], *boxes])}
    for before, id in itertools.pairwise(ids):
        x = lanes[before] + halves[before] + halves[id] + _PAD
        for row in rows:
            if row.title and id in row.ends and (other := set(row.ends) & set(lanes)):
                x = max(x, lanes[other.pop()] + row.width + 2 * _PAD)
        lanes[id] = x
    edges = [lanes[row.ends[0]] + row.width / 2 + 4 for row in rows if not row.title]
    return lanes, max([lanes[ids[-1]] + halves[ids[-1]], *edges]) + 3


def _lane(id: str, role: str, x: float, top: float, bottom: float) -> Iterator[Shape]:
    width = _head_width(id)
    yield Line(((x, top - 3), (x, bottom)), _RULE)
    yield box(x - width / 2, top - _HEAD - 2, width, _HEAD - 2, _WHITE, _INK)
    yield Text(x, top - _HEAD + 8.5, _name(id), _SIZE, _INK, "middle", bold=True)
    yield Text(x, top - _HEAD + 17.5, role, _SMALL, _GREY, "middle")


def _arrow(row: _Row, lanes: dict[str, float], y: float, paper: str) -> Iterator[Shape]:
    start, end = (lanes[id] for id in row.ends)
    x, way = min(start, end) + _PAD, 1 if end > start else -1
    colour = _LOST if row.lost else _INK
    if any(x < other < x + row.width for other in lanes.values()):  # no lifeline crosses the words
        yield box(x - 1, y - 11, row.width + 2, row.height - 4, paper)
    yield Text(x, y - 3.5, row.title, _SIZE, colour)
    for n, line in enumerate(row.details, 1):
        yield Text(x, y + _LEADING * n + 0.5, line, _SMALL, _GREY)
    if row.lost:
        end -= 4.5 * way
        yield from (Line(((end - 3, y - d), (end + 3, y + d)), colour, 1.3) for d in (3, -3))
        yield Line(((start, y), (end, y)), colour, dashed=row.reply)
    else:
        back = end - 6 * way
        yield Line(((start, y), (back, y)), colour, dashed=row.reply)
        yield Polygon(((end, y), (back, y - 2.3), (back, y + 2.3)), colour)


def _note(row: _Row, lanes: dict[str, float], y: float) -> Iterator[Shape]:
    x = lanes[row.ends[0]]
    yield box(x - row.width / 2 - 4, y - 7, row.width + 8, row.height - 5.5, _WHITE, _GREY)
    for n, line in enumerate(row.details):
        yield Text(x, y + 2.5 + _LEADING * n, line, _SMALL, _INK, "middle")


def _unlinked(handover: Handover, told: list[Step], names: Names) -> list[tuple[float, float]]:
    """From when to when the call had no link."""
    if handover.interruption_ms:
        return [(handover.until_s - handover.interruption_ms / 1000, handover.until_s)]
    gaps = handover.gaps((step.event for step in told), names)
    return [(start.time_s, end.time_s if end else math.inf) for start, end in gaps]


def _bar(span: tuple[float, float], rows: list[_Row], levels: list[float], x: float) -> Shape:
    timed = list(zip(rows, levels, strict=True))
    top, bottom = (
        next((y for row, y in timed if row.time_s >= s - 2e-6), levels[-1] + 8) for s in span
    )
    return box(x - 2, top, 4, bottom - top, _GREY)


def _captions(handover: Handover, rows: list[_Row], barred: bool) -> list[str]:
    """The title, the line under it, and the key."""
    terminal, origin, target = map(_name, (handover.terminal, handover.origin, handover.target))
    title = f"Handover {handover.attempt}: {terminal} from {origin} to {target}"
    outcome, facts = handover.outcome.capitalize(), []
    if handover.outcome != "completed":
        after_ms = _milliseconds(handover.until_s - handover.since_s)
        outcome += f"{f' at {after_ms} ms' * (handover.end_s is not None)}: {handover.cause}"
    figures = {"latency": handover.latency_ms, "interruption": handover.interruption_ms}
    facts += [f"{k} {_milliseconds(ms / 1000)} ms" for k, ms in figures.items() if ms is not None]
    facts += ["break before make"] * handover.break_first
    facts += ["started by the terminal"] * (handover.initiator == "terminal")
    zero = "the start" if handover.trigger_s is None else f"the trigger ({handover.trigger})"
    at_s = f"{handover.since_s:,.6f}".rstrip("0").rstrip(".")
    key = "Responses and acknowledgements are dashed."
    key += " A lost frame ends in a cross." * any(row.lost for row in rows)
    key += " The bar marks the time without a link." * barred
    timing = f"Times are of sending, from {zero} at {at_s} s. Rows are not to scale."
    return [printable(each) for each in (title, f"{'; '.join([outcome, *facts])}.", timing, key)]
