"""When a call had no link, as the trace tells it. handovers.csv has that only for a success."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from mih.messages import LinkDown
from mihlab.present.trace.brief import Names
from mihlab.records.trace import trace_pb2 as pb
from mihlab.records.trace.events import Event, Frame

_FAILS = re.compile(r"its link to \S+ fails")
_CLOSES = re.compile(r"call \d+ is (?:served by (\S+)|dropped|completed)")


class Gap(NamedTuple):
    start: Event
    end: Event | None = None
    """The note that the call is served again, or is over. None if the events end first."""


def gaps(events: Iterable[Event], terminal: str, cell: str, names: Names) -> list[Gap]:
    """Of the call that ``cell`` serves when the events begin."""
    found: list[Gap] = []
    start: Event | None = None
    serving = cell
    for event in events:
        if isinstance(event, Frame):
            sent = event.message if event.source == terminal and not event.repeat else None
            if isinstance(sent, LinkDown) and names.get(sent.link.poa) == cell == serving:
                start = start or event
        elif event.entity == terminal and isinstance(event.what, pb.Note):
            if _FAILS.match(event.what.text):
                start = start or event
            elif closing := _CLOSES.match(event.what.text):
                found += [Gap(start, event)] if start else []
                start, serving = None, closing[1]
                if not serving:
                    break
    return [*found, Gap(start)] if start else found
