"""Choosing the events to show."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache

from mih.codes import Service
from mih.message import MESSAGES, name_of
from mihlab.present.trace.sources import Trace, Warn
from mihlab.records.trace import trace_pb2 as pb
from mihlab.records.trace.events import Event, Frame, concerned
from mihlab.support.errors import InputError
from mihlab.support.textfile import printable

_MAX_KNOWN = 10_000  # ids of a capture that are kept to suggest from
_SERVICES = {service.name.lower(): service for service in Service}
_ACRONYMS = {"mies": "event", "mics": "command", "miis": "information"}
_SERVICE_OF = {kind.name.removeprefix("MIH_"): number >> 12 for number, kind in MESSAGES.items()}
# The paper's name for a message, and the link SAP's.
_NAMES = {name: name for name in (*_SERVICE_OF, "TP_Data")} | {
    "INITIATE_HO": "Net_HO_Commit",
    "Link_Action": "Link_Actions",
}
_FOLDED = {typed.lower(): name for typed, name in _NAMES.items()}


class Filter:
    """An event must pass each option that is given, by any one of its values."""

    def __init__(
        self,
        entities: Sequence[str] = (),
        services: Sequence[str] = (),
        messages: Sequence[str] = (),
        from_s: float = -math.inf,
        to_s: float = math.inf,
    ) -> None:
        if math.isnan(from_s) or math.isnan(to_s):
            raise InputError("--from and --to: nan is not a time. Give a number of seconds.")
        if from_s > to_s:
            raise InputError(f"--from {from_s:g}: it is later than --to {to_s:g}. Swap them.")
        self._entities = dict.fromkeys(map(printable, entities))
        self._services = {_service(word) for word in services}
        self._messages = {_message(word) for word in messages}
        self._from_s, self._to_s = from_s, to_s

    def apply(self, trace: Trace, warn: Warn) -> Iterator[Event]:
        if trace.entities is not None and (absent := self._absent(trace.entities, "run")):
            raise InputError(absent)
        known: dict[str, None] = {}
        read = shown = False
        for event in trace.events:
            read = True
            if self._concerns(event, known) and self._passes(event):
                shown = True
                yield event
        if read and trace.entities is None and (absent := self._absent(known, "capture")):
            if not shown:
                raise InputError(absent)
            warn(absent)
        elif read and not shown:
            warn("Nothing passes the filters. Widen them, or leave one out.")

    def _concerns(self, event: Event, known: dict[str, None]) -> bool:
        if not self._entities:
            return True
        found = False
        for id in map(printable, concerned(event)):
            found |= (wanted := id in self._entities)
            if wanted or len(known) < _MAX_KNOWN:
                known[id] = None
        return found

    def _absent(self, known: Iterable[str], place: str) -> str:
        for id in self._entities:
            if id not in known:
                advice = _suggest(id, filter(None, known))
                return f"--entity {id}: this {place} has no such entity. {advice}"
        return ""

    def _passes(self, event: Event) -> bool:
        if event.time_s < self._from_s or event.time_s > self._to_s:
            return False
        if not (self._services or self._messages):
            return True
        name, service = _subject(event)
        return (not self._services or service in self._services) and (
            not self._messages or name in self._messages
        )


def _subject(event: Event) -> tuple[str | None, int | None]:
    """The message that a frame or a primitive is about, and its service."""
    if isinstance(event, Frame):
        if event.message:
            return _canonical(name_of(event.message)), event.message.service
    elif isinstance(event.what, pb.Primitive):
        name = _canonical(event.what.name)
        return name, _SERVICE_OF.get(name or "")
    return None, None


def _bare(word: str) -> str:
    return re.sub(r"[-\s]+", "_", word.strip()).lower().removeprefix("mih_")


@lru_cache(maxsize=1024)
def _canonical(word: str) -> str | None:
    bare = _bare(word)
    return bare if re.fullmatch(r"unknown_\d+_\d+", bare) else _FOLDED.get(bare)


def _message(word: str) -> str:
    if name := _canonical(word):
        return name
    advice = _suggest(_bare(word), _NAMES)
    raise InputError(f"--message {printable(word)}: there is no such message. {advice}")


def _service(word: str) -> Service:
    bare = _bare(word)
    if service := _SERVICES.get(_ACRONYMS.get(bare, bare)):
        return service
    advice = _suggest(bare, _SERVICES)
    raise InputError(f"--service {printable(word)}: there is no such service. {advice}")


def _suggest(word: str, known: Iterable[str]) -> str:
    from mihlab.scenario.faults import suggest  # it brings in pydantic

    return suggest(word, known)
