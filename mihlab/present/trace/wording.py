"""An event in words, for the text and the diagrams."""

import re

from mih.codes import Opcode
from mih.message import name_of
from mih.text import title
from mihlab.present.trace.brief import Names, decision_brief, message_brief
from mihlab.records.trace import trace_pb2 as pb
from mihlab.records.trace.events import Frame, Local
from mihlab.support.textfile import printable


def label(id: str) -> str:
    return printable(id) or "(multicast)"


def frame_words(frame: Frame, names: Names, names_only: bool = False) -> tuple[str, str]:
    """What it is, and its gist."""
    message = frame.message
    marks = " [repeat]" * bool(frame.repeat) + " [lost]" * bool(frame.lost)
    if frame.error or not message:
        about = f" ({name_of(message)} {message.opcode.name.lower()})" if message else ""
        return f"undecodable frame{about}{marks}:", printable(frame.error)
    if frame.captured and frame.captured.fragments:
        marks += f" [{frame.captured.fragments} fragments]"
    if names_only:  # a refusal must not pass for consent
        status = getattr(message, "status", None)
        return title(message) + marks, status.name if status else ""
    return title(message) + marks, printable(message_brief(message, names))


def is_reply(frame: Frame) -> bool:
    message = frame.message
    return bool(message and (message.ack_rsp or message.opcode is Opcode.RESPONSE))


def wrapped(text: str, width: int, most_lines: int) -> list[str]:
    """It breaks at a space, else after a separator, so that numbers keep their units."""
    run = f".{{1,{width}}}"
    space = r"(?<= )(?<!level )(?!(?:ms|dBm?|kbps|units)\b)"
    parts = re.findall(f"{run}$|{run}{space}|{run}(?<=[,:+])|{run}", text)
    lines = list(filter(None, map(str.strip, parts)))
    return lines if len(lines) <= most_lines else [*lines[:most_lines], "(and more)"]


def local_words(event: Local) -> str:
    what = event.what
    if isinstance(what, pb.Primitive):
        towards = "to" if what.kind in ("request", "response") else "from"
        peer = f" {towards} {what.peer}" if what.peer else ""
        return printable(f"{what.sap}: {what.name}.{what.kind}{peer}")
    return printable(what.text if isinstance(what, pb.Note) else decision_brief(what))
