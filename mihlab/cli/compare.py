"""``mihlab compare``."""

from pathlib import Path
from typing import Annotated, Any

import typer

from mihlab.cli import batch, options

VaryOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="KEY=A,B",
        help="The values of a key. Repeat it for a grid. Keys that move together are "
        "KEY,KEY=A,B, or KEY,KEY=A1:A2,B1:B2 with a value for each. A bare `variant` is all "
        "of the scenario's variants.",
    ),
]
RequireOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="'METRIC<=X'",
        help="A limit to meet, as in 'levels.3.blocked_pct<=0.1', or with >=. Repeatable. Seeds "
        "are added until each point has a verdict.",
    ),
]
MetricOption = Annotated[
    list[str] | None,
    typer.Option(
        "--metric",
        metavar="A,B",
        help="What to print and plot, as in latency_ms or levels.3.blocked. The CSV files have "
        "all. [default: blocked_pct,dropped_pct, and with a [failure] table "
        "failures_per_min,handovers_per_min]",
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
    require: RequireOption = None,
    minimize: Annotated[
        str | None, typer.Option(metavar="METRIC", help="Pick the point where this is lowest.")
    ] = None,
    maximize: Annotated[
        str | None, typer.Option(metavar="METRIC", help="Pick the point where this is highest.")
    ] = None,
    confirm: Annotated[
        bool, typer.Option("--confirm", help="Rerun the best point with messages, on a few seeds.")
    ] = False,
    seeds: Annotated[
        int | None, typer.Option(metavar="N", help="Runs at each point. [default: 10]")
    ] = None,
    max_seeds: Annotated[
        int | None,
        typer.Option(metavar="N", help="The most that --require may bring them to. [default: 200]"),
    ] = None,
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
    """Run a scenario over a grid of values, on the same seeds, and pick the best."""
    from mihlab.experiments.compare import api
    from mihlab.experiments.compare.display import print_outcome

    request = api.Request(
        source=scenario,
        vary=vary or (),
        fixed=_fixed(settings, seed, warmup),
        plugin=plugin,
        seeds=seeds,
        max_seeds=max_seeds,
        metrics=metrics or (),
        baseline=baseline,
        require=require or (),
        minimize=minimize,
        maximize=maximize,
        confirm=confirm,
        workers=workers,
        scheduler=scheduler,
    )
    folder = out or Path("runs", f"{Path(scenario).stem}-compare")
    with batch.watching(workers, scheduler) as watcher:
        outcome = api.compare(request, folder, watcher)
    if len(outcome.failures) == outcome.runs:
        batch.exit_if_failed(outcome.failures)
    print_outcome(outcome, folder)
    batch.exit_if_failed(outcome.failures)
    raise typer.Exit(0 if outcome.ok else 1)


def _fixed(settings: list[str] | None, seed: int | None, warmup: float | None) -> dict[str, Any]:
    from mihlab.scenario import overrides

    fixed: dict[str, Any] = {}
    shorthands = [(k, v) for k, v in (("seed", seed), ("warmup_s", warmup)) if v is not None]
    for key, value in (*map(overrides.parse, settings or ()), *shorthands):
        fixed.pop(key, None)
        fixed[key] = value
    return fixed
