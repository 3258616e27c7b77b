"""``mihlab compare``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mihlab.cli import batch, options
from mihlab.support.errors import InputError

if TYPE_CHECKING:
    from mihlab.experiments.batch import Failure

VaryOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="KEY=A,B",
        help="The values of a key. Repeat it for a grid. Keys that move together are "
        "KEY,KEY=A,B, or KEY,KEY=A1:A2,B1:B2 with a value for each.",
    ),
]
MetricOption = Annotated[
    list[str] | None,
    typer.Option(
        "--metric",
        metavar="A,B",
        help="What to print and plot, as in latency_ms or levels.3.blocked. The CSV files have "
        "all. [default: blocked_pct,dropped_pct]",
    ),
]
BaselineOption = Annotated[
    str | None,
    typer.Option(
        metavar="KEY=VALUE", help="What differences are taken from. [default: a first value]"
    ),
]


def compare(
    scenario: options.ScenarioArgument,
    vary: VaryOption = None,
    seeds: Annotated[int, typer.Option(metavar="N", help="Runs at each point.")] = 10,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where results go. [default: runs/NAME-compare]"),
    ] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="The first seed. [default: the scenario's]")
    ] = None,
    warmup: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="Leave out each run's start. [default: warmup_s]"),
    ] = None,
    metrics: MetricOption = None,
    baseline: BaselineOption = None,
    settings: options.SetOption = None,
    plugin: options.PluginOption = None,
    workers: batch.WorkersOption = None,
    scheduler: batch.SchedulerOption = None,
) -> None:
    """Run a scenario over a grid of values, on the same seeds."""
    from mihlab.experiments.compare import files
    from mihlab.experiments.compare.display import print_outcome
    from mihlab.experiments.compare.grid import Grid
    from mihlab.experiments.compare.metrics import choose
    from mihlab.experiments.compare.plan import Plan
    from mihlab.experiments.compare.runs import run_all
    from mihlab.records.folder import staged

    plan = Plan(scenario, Grid(vary or (), baseline), _fixed(settings, seed, warmup), seeds, plugin)
    shown = choose(metrics or (), plan.levels, plan.metrics)
    folder = out or Path("runs", f"{Path(scenario).stem}-compare")
    names = files.file_names(shown)
    with batch.running(folder, names, files.identity(plan), workers, scheduler) as jobs:
        outcome = run_all(plan, jobs)
        if len(jobs.failures) == plan.runs:  # so earlier results stay
            _give_up(jobs.failures)
        with staged(folder, names) as scratch:
            unplotted = files.write(scratch, outcome, shown, jobs.failures)
    print_outcome(outcome, shown, unplotted, folder)
    batch.exit_if_failed(jobs.failures)
    raise typer.Exit(0 if outcome.ok else 1)


def _fixed(settings: list[str] | None, seed: int | None, warmup: float | None) -> dict[str, Any]:
    from mihlab.scenario import overrides

    fixed: dict[str, Any] = {}
    shorthands = [(k, v) for k, v in (("seed", seed), ("warmup_s", warmup)) if v is not None]
    for key, value in (*map(overrides.parse, settings or ()), *shorthands):
        fixed.pop(key, None)
        fixed[key] = value
    return fixed


def _give_up(failures: "list[Failure]") -> None:
    """A plug-in that fails in every run is bad input, as it is for ``mihlab run``."""
    kind, _, text = failures[0].cause.partition(": ")
    if kind == InputError.__name__:
        raise InputError(text)
    batch.exit_if_failed(failures)
