"""``mihlab node``."""

import sys
from enum import StrEnum
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mihlab.cli import options
from mihlab.cli.run import NoReportOption, run_and_report
from mihlab.support.errors import InputError

if TYPE_CHECKING:
    from hoe.execute.settings import Attempt


class Role(StrEnum):
    HOE = "hoe"
    INFOSERVER = "infoserver"
    RADIO = "radio"


def _where(what: str) -> Any:
    return typer.Option(metavar="[HOST:]PORT", help=f"Where {what} listens.")


def node(
    role: Annotated[Role, typer.Argument(help="hoe, infoserver, or radio (cells, terminals).")],
    scenario: options.ScenarioArgument,
    hoe: Annotated[str, _where("the HOE")] = "127.0.0.1:4551",
    infoserver: Annotated[str, _where("the Information Server")] = "127.0.0.1:4552",
    radio: Annotated[str, _where("the radio side")] = "127.0.0.1:4553",
    transport: options.TransportOption = None,
    speed: options.SpeedOption = None,
    out: options.OutOption = None,
    seed: options.SeedOption = None,
    settings: options.SetOption = None,
    plugin: options.PluginOption = None,
    no_trace: options.NoTraceOption = False,
    no_report: NoReportOption = False,
) -> None:
    """Run one role as a process of its own. Give all three the same options.

    The radio side waits for the others, runs the scenario and writes the results. The others run
    until they are stopped. The protocol has no authentication: keep it on a network that you trust.
    """
    checked, pace = (
        options.load_scenario(scenario, settings, seed, plugin),
        options.checked_speed(speed),
    )
    options.need_messages(checked, "mihlab node")
    given = {"hoe": hoe, "infoserver": infoserver, "radio": radio}
    addresses = {name: _address(name, text) for name, text in given.items()}
    if len(set(addresses.values())) < len(addresses):
        raise InputError("--hoe, --infoserver, --radio: two are the same. Give each its own port.")
    if any(event.node for event in checked.events):
        raise InputError(
            f"{scenario}: events: the HOE is a process of its own here, which no event can stop. "
            "Remove the event, and restart that process."
        )

    from mihlab.engines import live
    from mihlab.engines.wallclock import run_on_wall_clock

    layout = live.Layout(transport or "udp", addresses)
    if role == Role.RADIO:

        def engine(scenario: Any, taps: Any) -> Any:
            run_on_wall_clock(live.await_core(checked, layout, _say, pace), 1)
            return run_on_wall_clock(live.run_radio(layout, scenario, taps, pace), pace)

        run_and_report(scenario, checked, out, engine, trace=not no_trace, report=not no_report)
        return
    try:
        run_on_wall_clock(live.serve(role.value, checked, layout, _Log(), _say), pace, strict=False)
    except (KeyboardInterrupt, SystemExit):  # a signal is how it is meant to end
        _say(f"{role} stopped")


def _address(name: str, text: str) -> tuple[str, int]:
    host, _, port = text.rpartition(":")
    if not (port.isascii() and port.isdigit() and len(port) <= 5 and 0 < int(port) < 2**16):
        raise InputError(f"--{name} {text}: there is no port. Write it like 127.0.0.1:4551.")
    return host.strip("[]") or "127.0.0.1", int(port)


_say = partial(print, "mihlab:", file=sys.stderr, flush=True)


class _Log:
    """A line for each attempt of an HOE that has no run to report to."""

    def decided(self, *decision: object) -> None:
        pass

    def attempt_started(self, attempt: "Attempt") -> None:
        pass

    def attempt_ended(self, attempt: "Attempt") -> None:
        terminal, target = ascii(attempt.terminal)[1:-1], ascii(attempt.target)[1:-1]
        _say(f"{terminal} to {target} ({attempt.reason}): {attempt.outcome}, {attempt.cause}")
