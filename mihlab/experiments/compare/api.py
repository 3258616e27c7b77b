"""A comparison, from what is asked to its files."""

import json
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from mihlab.experiments.batch import Watcher, open_batch
from mihlab.experiments.compare import confirm, files
from mihlab.experiments.compare.grid import Axis, Grid
from mihlab.experiments.compare.inputs import Source
from mihlab.experiments.compare.metrics import choose
from mihlab.experiments.compare.outcome import Outcome
from mihlab.experiments.compare.plan import Plan
from mihlab.experiments.compare.question import Question, ask
from mihlab.experiments.compare.runs import IDEAL_HINT, Runner
from mihlab.experiments.compare.search import UNDECIDED, Answer
from mihlab.records.folder import staged
from mihlab.scenario.files import load
from mihlab.support.errors import InputError

_SEEDS, _MOST_SEEDS = 10, 200
_OF_MESSAGES = ("messages.", "latency_ms", "interruption_ms", "failed_handovers")


@dataclass(frozen=True, kw_only=True)
class Request:
    """The options of ``mihlab compare``. ``fixed`` has those that set a key."""

    source: Source
    vary: Sequence[str | Axis]
    fixed: dict[str, Any] = field(default_factory=dict)
    plugin: object = None
    seeds: int | None = None
    max_seeds: int | None = None
    metrics: Sequence[str] = ()
    baseline: str | None = None
    require: Sequence[str] = ()
    minimize: str | None = None
    maximize: str | None = None
    confirm: bool = False
    workers: int | None = None
    scheduler: str | None = None


def compare(request: Request, folder: Path | None, watcher: Watcher) -> Outcome:
    """Raises ``InputError``. If every run crashes, the folder's results stay as they were.

    With no folder, nothing is written or kept.
    """
    grid = Grid([_spelt_out(text, request) for text in request.vary], request.baseline)
    plan = Plan(request.source, grid, request.fixed, request.plugin)
    question = ask(request.require, request.minimize, request.maximize, plan.levels, plan.metrics)
    if request.confirm and not question.objective:
        raise InputError("--confirm: no point is picked to confirm. Add --minimize or --maximize.")
    seeds, most = _seeds(request, plan, question)
    shown = choose(request.metrics, question.metrics, plan.levels, plan.metrics)
    plotted = (files.plotted_before(folder, plan.metrics) if folder else {}) | shown
    names = files.file_names(plotted, question)
    hint = not any(part in name for n in shown.values() for name in n for part in _OF_MESSAGES)
    pool: dict[str, Any] = {"workers": request.workers, "scheduler": request.scheduler}
    with ExitStack() as stack:
        home = folder or Path(stack.enter_context(TemporaryDirectory(prefix="mihlab-")))
        batch = stack.enter_context(open_batch(home, names, None, watcher, **pool))
        runner = Runner(plan, batch, watcher, most * hint)
        outcome = Outcome(plan, shown, seeds, most, runner.samples, runner.problems, batch.failures)
        if question:
            outcome.answer = Answer(
                question, runner.extend, dict.fromkeys(grid.points, seeds), most
            )
            if request.confirm:
                _confirm(outcome, outcome.answer, runner)
            if hint and any(map(plan.could_be_ideal, outcome.answer.rivals(UNDECIDED)[:1])):
                outcome.notes.append(f"For more seeds, {IDEAL_HINT}.")
        else:
            runner.extend(dict.fromkeys(grid.points, seeds))
        if runner.recalled:
            watcher.say(
                f"{runner.recalled:,} runs were kept from before, and {runner.made:,} are new."
            )
        if not (runner.made or runner.recalled):
            _blame_input(outcome)
        elif folder:
            with staged(folder, names) as scratch:
                files.write(scratch, outcome, plotted)
    return outcome


def _blame_input(outcome: Outcome) -> None:
    """A plug-in that fails in every run is bad input, as it is for ``mihlab run``."""
    kind, _, text = outcome.failures[0].cause.partition(": ")
    if kind == InputError.__name__:
        raise InputError(text)


def _spelt_out(text: str | Axis, request: Request) -> str | Axis:
    """A bare ``variant`` stands for all of the scenario's."""
    if isinstance(text, Axis) or text.strip() != "variant":
        return text
    scenario = load(request.source, request.fixed, plugin=request.plugin)
    if not (names := scenario.variants):
        name = request.source if isinstance(request.source, str) else "the scenario"
        raise InputError(f"--vary variant: {name} has none. Add [variants.NAME] tables.")
    return f"variant={','.join(json.dumps(name, ensure_ascii=False) for name in names)}"


def _seeds(request: Request, plan: Plan, question: Question) -> tuple[int, int]:
    """At first, and at most."""
    seeds, most = request.seeds, request.max_seeds
    if most is not None:
        if not question:
            raise InputError("--max-seeds: only a --require adds seeds. Add one, or use --seeds.")
        plan.check_seeds("--max-seeds", most)
        if seeds is not None and seeds > most:
            raise InputError(f"--max-seeds {most}: it is below --seeds. Use {seeds} or more.")
    seeds = min(_SEEDS, most or _SEEDS) if seeds is None else seeds
    plan.check_seeds("--seeds", seeds)
    if not question.requirements:
        return seeds, seeds
    most = most or max(seeds, min(_MOST_SEEDS, plan.most_seeds))
    plan.check_seeds("--max-seeds", most)
    return seeds, most


def _confirm(outcome: Outcome, answer: Answer, runner: Runner) -> None:
    if answer.best is None:
        outcome.notes.append("There is no best point to confirm.")
    elif answer.best not in outcome.plan.ideal:
        outcome.notes.append("The best point ran with messages, so there is nothing to confirm.")
    else:
        ideal = outcome.samples[answer.best]
        messages = runner.with_messages(answer.best, [*ideal.runs][: confirm.SEEDS])
        outcome.confirmation = confirm.Confirmation(answer.question, ideal, messages)
