"""Events as Mermaid or PlantUML sequence diagrams.

Participants go by aliases, and all but the plainest characters by their code, so that nothing in
a capture can act as syntax.
"""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from mihlab.present.trace.brief import Names
from mihlab.present.trace.wording import frame_words, is_reply, label, local_words, wrapped
from mihlab.records.trace.events import Event, Frame
from mihlab.support.errors import InputError

MAX_PARTICIPANTS = 100_000

_MAX_LINES = 6
_LETTERS = 56


class Dialect(NamedTuple):
    head: tuple[str, ...]
    foot: tuple[str, ...]
    participant: str
    note: str
    arrow: str
    reply: str
    lost: str
    newline: str
    unsafe: re.Pattern[str]
    code: str

    def text(self, *lines: str) -> str:
        return self.newline.join(self.unsafe.sub(self._encode, line) for line in lines)

    def _encode(self, match: re.Match[str]) -> str:
        return self.code.format(ord(match[0]))


MERMAID = Dialect(
    head=("sequenceDiagram",),
    foot=(),
    participant="participant {alias} as {text}",
    note="Note over {alias}: {text}",
    arrow="->>",
    reply="-->>",
    lost="-x",
    newline="<br/>",
    unsafe=re.compile(r"[^A-Za-z0-9 _.,=()@+/-]|^ | $"),
    code="#{};",
)
PLANTUML = Dialect(
    head=("@startuml",),
    foot=("@enduml",),
    participant='participant "{text}" as {alias}',
    note="note over {alias}: {text}",
    arrow=" -> ",
    reply=" --> ",
    lost=" ->x ",
    newline="\\n",
    # Creole gives a meaning to doubled signs, and to those that begin a line.
    unsafe=re.compile(r"[^A-Za-z0-9 _.,=()@+/:-]|([_.=/-])(?=\1)|(?<=[_.=/-])[_.=/-]|^[\W_]| $"),
    code="<U+{:04X}>",
)


def diagram_lines(
    events: Iterable[Event], names: Names, dialect: Dialect, names_only: bool = False
) -> Iterator[str]:
    """Nothing is printed before the first event is read, so refused input leaves no stub."""
    body = _body(events, names, dialect, names_only)
    first = next(body, None)
    yield from dialect.head
    try:
        # PlantUML takes a diagram with nothing in it for an error.
        yield first or dialect.participant.format(alias="p1", text="no frames")
        yield from body
    except InputError:
        yield from dialect.foot
        raise
    yield from dialect.foot


def _body(
    events: Iterable[Event], names: Names, dialect: Dialect, names_only: bool
) -> Iterator[str]:
    aliases: dict[str, str] = {}
    for event in events:
        ids = (event.source, event.destination) if isinstance(event, Frame) else (event.entity,)
        for id in ids:
            if id not in aliases:
                if len(aliases) >= MAX_PARTICIPANTS:
                    raise InputError(
                        f"--format: a diagram holds {MAX_PARTICIPANTS:,} entities, and this trace "
                        "has more. Choose some with --entity."
                    )
                aliases[id] = f"p{len(aliases) + 1}"
                yield dialect.participant.format(alias=aliases[id], text=dialect.text(label(id)))
        if isinstance(event, Frame):
            title, gist = frame_words(event, names, names_only)
            text = dialect.text(f"{event.time_s:.3f} {title}", *_wrap(gist))
            yield f"{aliases[ids[0]]}{_arrow(event, dialect)}{aliases[ids[-1]]}: {text}"
        else:
            text = dialect.text(*_wrap(f"{event.time_s:.3f} {local_words(event)}"))
            yield dialect.note.format(alias=aliases[event.entity], text=text)


def _wrap(text: str) -> list[str]:
    return wrapped(text, _LETTERS, _MAX_LINES)


def _arrow(frame: Frame, dialect: Dialect) -> str:
    return dialect.lost if frame.lost else dialect.reply if is_reply(frame) else dialect.arrow
