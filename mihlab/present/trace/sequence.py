"""A run or a capture as lines of output, in the order that things happened."""

from collections.abc import Iterable, Iterator

from mihlab.present.trace.diagrams import MERMAID, PLANTUML, diagram_lines
from mihlab.present.trace.jsonl import json_lines
from mihlab.present.trace.sources import Trace, Warn
from mihlab.present.trace.wording import frame_words, label, local_words
from mihlab.records.trace.events import Frame

MERMAID_LIMIT = 50_000
"""Characters that Mermaid draws, unless its maxTextSize is raised."""

_MAX_WIDTH = 40  # a longer id does not widen its column


def lines(trace: Trace, format: str, names_only: bool, warn: Warn) -> Iterator[str]:
    if format == "jsonl":
        return json_lines(trace.events)
    if format == "mermaid":
        return _measured(diagram_lines(trace.events, trace.names, MERMAID, names_only), warn)
    if format == "plantuml":
        return diagram_lines(trace.events, trace.names, PLANTUML, names_only)
    return _text(trace, names_only)


def _measured(diagram: Iterable[str], warn: Warn) -> Iterator[str]:
    size = 0
    for line in diagram:
        size += len(line) + 1
        yield line
    if size > MERMAID_LIMIT:
        warn(
            f"The diagram has {size:,} characters, and Mermaid draws {MERMAID_LIMIT:,} by default. "
            "Narrow it with --entity, --from or --to."
        )


def _text(trace: Trace, names_only: bool) -> Iterator[str]:
    """A capture's columns widen as its ids appear."""
    width = min(max(map(len, trace.entities or ()), default=0), _MAX_WIDTH)
    for event in trace.events:
        if isinstance(event, Frame):
            who, whom = label(event.source), label(event.destination)
            arrow = "-x" if event.lost else "->"
            text = (
                (" " if event.error else "  ")
                .join(frame_words(event, trace.names, names_only))
                .rstrip()
            )
        else:
            who, whom, arrow, text = label(event.entity), "", "  ", local_words(event)
        width = max(width, *(len(id) * (len(id) <= _MAX_WIDTH) for id in (who, whom)))
        yield f"{event.time_s:10.3f}  {who:>{width}} {arrow} {whom:<{width}}  {text}"
