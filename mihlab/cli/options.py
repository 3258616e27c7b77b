"""Arguments that several commands take."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mihlab.support.errors import InputError

if TYPE_CHECKING:
    from mihlab.scenario.model import Scenario

ScenarioArgument = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A TOML file, or a name from `mihlab list`.")
]
SeedOption = Annotated[int | None, typer.Option(metavar="N", help="Replace the scenario's seed.")]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Replace a key, as in hoe.solver=profit or groups.crowd.count=50. Repeatable.",
    ),
]
PluginOption = Annotated[
    str | None,
    typer.Option(
        metavar="FILE.py|NAME", help="Your own ranker, policy or solver, as a file or entry point."
    ),
]
OutOption = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Where results go. [default: runs/NAME]")
]
NoTraceOption = Annotated[bool, typer.Option("--no-trace", help="Skip trace.pcap and trace.pb.")]
SpeedOption = Annotated[
    float | None,
    typer.Option(metavar="X", help="Scenario seconds per wall-clock second. [default: 1]"),
]


class Transport(StrEnum):
    UDP = "udp"
    TCP = "tcp"


TransportOption = Annotated[Transport | None, typer.Option(help="udp, the default, or tcp.")]


def checked_speed(speed: float | None) -> float:
    if speed is not None and not 0.001 <= speed <= 1000:
        raise InputError(f"--speed {speed:g}: it is out of range. Use 0.001 to 1000.")
    return speed or 1.0


def load_scenario(
    source: str, settings: list[str] | None, seed: int | None = None, plugin: str | None = None
) -> "Scenario":
    from mihlab.scenario import files, overrides

    changes = overrides.parse_all(settings or ())
    if seed is not None:
        if not 0 <= seed < 2**63:
            raise InputError(f"--seed {seed}: it is out of range. Use 0 to {2**63 - 1}.")
        changes["seed"] = seed
    return files.load(source, changes, plugin=plugin)


def need_messages(scenario: "Scenario", what: str) -> None:
    if scenario.ideal:
        raise InputError(
            f'{what}: it needs messages, and signalling.model is "ideal". '
            "Add --set signalling.model=messages."
        )
