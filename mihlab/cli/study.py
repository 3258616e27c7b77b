"""``mihlab study``."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mihlab.cli import batch, options
from mihlab.experiments import studies
from mihlab.support.errors import InputError

if TYPE_CHECKING:
    from mihlab.experiments.studies.study import Claim, Findings, Request, Study

_MOST_DRAWS = 1_000_000
_NAMES = " ".join(f"{name}: {summary}" for name, summary in studies.STUDIES.items())


def study(
    name: Annotated[str, typer.Argument(metavar="NAME", help=_NAMES)],
    draws: Annotated[
        int | None, typer.Option(metavar="N", help="Random draws. [default: the study's]")
    ] = None,
    solvers: Annotated[
        str | None, typer.Option(metavar="A,B", help="Solvers to run. [default: the study's]")
    ] = None,
    out: options.OutOption = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Another seed gives other draws.")] = 1,
    workers: batch.WorkersOption = None,
    scheduler: batch.SchedulerOption = None,
) -> None:
    """Rerun a paper's experiment, and put its figures beside ours; or run one of our own."""
    from mihlab.experiments.batch import open_batch
    from mihlab.experiments.studies import files
    from mihlab.records.folder import staged

    if name not in studies.STUDIES:
        raise InputError(f"{name!r}: there is no such study. Use {', '.join(studies.STUDIES)}.")
    chosen, folder = studies.load(name), out or Path("runs", name)
    request, names = _request(chosen, draws, solvers, seed), files.file_names(chosen)
    arguments = [name, asdict(request)]
    with (
        batch.watching(workers, scheduler) as watcher,
        open_batch(folder, names, arguments, watcher, workers=workers, scheduler=scheduler) as jobs,
    ):
        findings = chosen.run(request, jobs)
        if not findings.tables.get("results"):  # so earlier results stay
            batch.exit_if_failed(jobs.failures)
        with staged(folder, names) as scratch:
            files.write_findings(scratch, findings)
            files.write_record(scratch, name, request, findings.notes, jobs.failures)
    _print(f"{chosen.paper}; seed {seed}", findings, folder)
    batch.exit_if_failed(jobs.failures)


def _request(chosen: "Study", draws: int | None, solvers: str | None, seed: int) -> "Request":
    from mihlab.experiments.studies.study import Request

    if draws is not None and not 1 <= draws <= _MOST_DRAWS:
        raise InputError(f"--draws {draws}: it is out of range. Use 1 to {_MOST_DRAWS}.")
    if not 0 <= seed < 2**63:
        raise InputError(f"--seed {seed}: it is out of range. Use 0 to {2**63 - 1}.")
    names = chosen.default_solvers if solvers is None else _solvers(solvers, chosen.solvers)
    return Request(draws or chosen.default_draws, names, seed)


def _solvers(text: str, known: Sequence[str]) -> tuple[str, ...]:
    if not known:
        raise InputError("--solvers: this study uses no solver. Leave the option out.")
    names = tuple(dict.fromkeys(name.strip() for name in text.split(",")))
    for name in names:
        if name not in known:
            raise InputError(
                f"--solvers: this study has no solver {name!r}. Use some of {','.join(known)}."
            )
    return names


def _print(heading: str, findings: "Findings", folder: Path) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    cited = any(claim.paper for claim in findings.claims)
    table.add_column("Source" if cited else "Case", no_wrap=True)
    table.add_column("Quantity")
    for title in ("Paper", "Ours", "95 %") if cited else ("Mean", "95 %"):
        table.add_column(title, justify="right", no_wrap=True)
    for claim in findings.claims:
        table.add_row(claim.source, claim.quantity, *[claim.paper or "-"] * cited, *_ours(claim))
    console = Console(markup=False, highlight=False, emoji=False)
    console.print(heading, style="bold", soft_wrap=True)
    console.print(table)
    for line in (*findings.notes, f"Results: {folder}"):
        console.print(line, soft_wrap=True)


def _ours(claim: "Claim") -> tuple[str, str]:
    from mihlab.present.numbers import with_bounds

    return with_bounds(claim.ours.mean, claim.bounds, claim.decimals)
