"""``mihlab trace``."""

import math
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from mihlab.support.errors import InputError


class Format(StrEnum):
    TEXT = "text"
    JSONL = "jsonl"
    MERMAID = "mermaid"
    PLANTUML = "plantuml"


def _repeatable(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=f"{help} Repeatable.")


def trace(
    path: Annotated[
        Path, typer.Argument(metavar="PATH", help="A run's folder, or a pcap or pcapng file.")
    ],
    entity: Annotated[
        list[str] | None, _repeatable("ID", "Only what concerns this terminal, cell or MIHF id.")
    ] = None,
    service: Annotated[
        list[str] | None, _repeatable("NAME", "Only management, event, command or information.")
    ] = None,
    message: Annotated[
        list[str] | None, _repeatable("NAME", "Only this message, such as Link_Up or INITIATE_HO.")
    ] = None,
    from_s: Annotated[
        float | None, typer.Option("--from", metavar="SECONDS", help="Nothing before this time.")
    ] = None,
    to_s: Annotated[
        float | None, typer.Option("--to", metavar="SECONDS", help="Nothing after this time.")
    ] = None,
    format: Annotated[
        Format, typer.Option(case_sensitive=False, help="Text, JSON Lines or a sequence diagram.")
    ] = Format.TEXT,
    primitives: Annotated[
        bool, typer.Option("--primitives", help="Add a run's local SAP primitives.")
    ] = False,
    port: Annotated[
        list[int] | None, _repeatable("N", "A UDP or TCP port that carries MIH, besides 4551.")
    ] = None,
) -> None:
    """Print a run or a packet capture as a sequence of messages."""
    from mihlab.present.trace.filters import Filter
    from mihlab.present.trace.sequence import lines
    from mihlab.support.textfile import printable

    def warn(text: str) -> None:
        sys.stdout.flush()
        print(f"mihlab: warning: {printable(str(path))}: {text}", file=sys.stderr)

    for number in port or ():
        if not 0 < number < 2**16:
            raise InputError(f"--port {number}: it is out of range. Use 1 to 65535.")
    times = -math.inf if from_s is None else from_s, math.inf if to_s is None else to_s
    wanted = Filter(entity or (), service or (), message or (), *times)
    for line in lines(path, format, wanted, port or (), primitives, warn):
        sys.stdout.write(f"{line}\n")
