"""``mihlab run``."""

import gc
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mihlab.cli import options
from mihlab.support.errors import InputError

if TYPE_CHECKING:
    from mihlab.experiments.single import Engine
    from mihlab.scenario.model import Scenario

NoReportOption = Annotated[bool, typer.Option("--no-report", help="Skip report.html.")]


def run(
    scenario: options.ScenarioArgument,
    out: options.OutOption = None,
    seed: options.SeedOption = None,
    settings: options.SetOption = None,
    plugin: options.PluginOption = None,
    no_trace: options.NoTraceOption = False,
    no_report: NoReportOption = False,
    series: Annotated[
        bool, typer.Option("--series", help="Add signal.csv, load.csv and any measurements.csv.")
    ] = False,
    junit: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the expectations as JUnit XML.")
    ] = None,
    realtime: Annotated[
        bool, typer.Option("--realtime", help="Run on the wall clock, over loopback sockets.")
    ] = False,
    speed: options.SpeedOption = None,
    transport: options.TransportOption = None,
) -> None:
    """Run a scenario, and write its results to a folder."""
    if not realtime and (speed is not None or transport):
        flag = "--transport" if transport else "--speed"
        raise InputError(f"{flag}: it applies only on the wall clock. Add --realtime.")
    if not realtime:  # where a long pause would show
        gc.set_threshold(500_000)  # or the imports are searched for garbage over and over
    checked, pace = (
        options.load_scenario(scenario, settings, seed, plugin),
        options.checked_speed(speed),
    )

    if realtime:
        options.need_messages(checked, "--realtime")

    def live_engine(scenario: Any, taps: Any) -> Any:
        from mihlab.engines.live import run_together
        from mihlab.engines.wallclock import run_on_wall_clock

        return run_on_wall_clock(run_together(transport or "udp", scenario, taps), pace)

    engine, trace, report = live_engine if realtime else None, not no_trace, not no_report
    run_and_report(scenario, checked, out, engine, junit, trace=trace, report=report, series=series)


def run_and_report(
    source: str,
    scenario: "Scenario",
    out: Path | None,
    engine: "Engine | None",
    junit: Path | None = None,
    *,
    trace: bool,
    report: bool,
    series: bool = False,
) -> None:
    from mihlab.cli.display import print_result, progress_bar
    from mihlab.experiments.single import execute
    from mihlab.records.junit import write_junit

    name = Path(source).stem
    folder = out or Path("runs", name)
    if junit:
        _check_junit(junit, folder, scenario)
    try:
        with progress_bar(name, scenario.duration_s) as progress:
            result = execute(
                scenario, folder, trace, progress, engine, name=name, report=report, series=series
            )
    except KeyboardInterrupt:
        print("mihlab: interrupted. No results were left half-written.", file=sys.stderr)
        raise typer.Exit(130) from None
    if junit:  # first, since a closed pipe ends the printing
        write_junit(junit, name, result)
    print_result(name, result, folder, scenario.cells)
    for remark in scenario.remarks:
        print(f"Warning: {remark}", file=sys.stderr)
    raise typer.Exit(0 if result.ok else 1)


def _check_junit(path: Path, folder: Path, scenario: "Scenario") -> None:
    from mihlab.experiments.single import file_names
    from mihlab.records.folder import MANIFEST
    from mihlab.records.junit import check_target

    check_target(path)
    folder = folder.resolve()
    taken = [
        folder,
        *folder.parents,
        *(folder / name for name in (*file_names(scenario), MANIFEST)),
    ]
    if path.resolve() in taken:
        raise InputError(f"--junit {path}: the run's results go there. Name another file.")
