"""``mihlab trace``."""

import math
import sys
from collections.abc import Callable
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
    SVG = "svg"
    PDF = "pdf"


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
        Format,
        typer.Option(
            case_sensitive=False,
            help="Text, JSON Lines, the source of a diagram, or a figure of one --handover.",
        ),
    ] = Format.TEXT,
    primitives: Annotated[
        bool, typer.Option("--primitives", help="Add a run's local SAP primitives.")
    ] = False,
    port: Annotated[
        list[int] | None, _repeatable("N", "A UDP or TCP port that carries MIH, besides 4551.")
    ] = None,
    handover: Annotated[
        int | None,
        typer.Option(metavar="ATTEMPT", help="Only this attempt of a run's handovers.csv."),
    ] = None,
    names_only: Annotated[
        bool, typer.Option("--names-only", help="Name each message, and leave out its fields.")
    ] = False,
) -> None:
    """Print a run or a packet capture as a sequence of messages."""
    from mihlab.present.trace import attempts
    from mihlab.present.trace.filters import Filter
    from mihlab.present.trace.sequence import lines
    from mihlab.present.trace.sources import Trace, opened
    from mihlab.support.textfile import printable

    def warn(text: str) -> None:
        sys.stdout.flush()
        print(f"mihlab: warning: {printable(str(path))}: {text}", file=sys.stderr)

    def show(chosen: Trace) -> None:
        for line in lines(chosen, format, names_only, warn):
            sys.stdout.write(f"{line}\n")

    for number in port or ():
        if not 0 < number < 2**16:
            raise InputError(f"--port {number}: it is out of range. Use 1 to 65535.")
    if names_only and format is Format.JSONL:
        raise InputError("--names-only: JSON Lines always has every field. Leave one of them out.")
    drawn = format in (Format.SVG, Format.PDF)
    if handover is None:
        if drawn:
            raise InputError(
                f"--format {format}: a figure shows one handover. "
                "Add --handover with a number from the attempt column of handovers.csv."
            )
        times = -math.inf if from_s is None else from_s, math.inf if to_s is None else to_s
        wanted = Filter(entity or (), service or (), message or (), *times)
        with opened(path, port or (), primitives, warn) as whole:
            show(whole._replace(events=wanted.apply(whole, warn)))
        return
    others = {"entity": entity, "service": service, "message": message, "from": from_s, "to": to_s}
    for name, value in (others | {"primitives": primitives or None, "port": port}).items():
        if value is not None:
            raise InputError(f"--{name}: --handover chooses what is shown. Leave one of them out.")
    if drawn:
        _figure(path, handover, format, names_only, warn)
    else:
        show(attempts.read(path, handover, warn)[2])


def _figure(
    folder: Path, attempt: int, format: Format, names_only: bool, warn: Callable[[str], None]
) -> None:
    from mihlab.present.trace import attempts, figure, shapes

    if format is Format.PDF and sys.stdout.isatty():
        raise InputError("--format pdf: a terminal cannot show it. Add > handover.pdf.")
    handover, steps, trace = attempts.read(folder, attempt, warn)
    drawing = figure.draw(handover, steps, trace.names, names_only)
    if format is Format.SVG:
        sys.stdout.write(shapes.to_svg(drawing))
    else:
        from mihlab.present.trace.pdf import to_pdf

        sys.stdout.buffer.write(to_pdf(drawing, warn))
