"""Putting compare.html together."""

import base64
from importlib.resources import files
from pathlib import Path

from mihlab.experiments.compare import sentences, tables, words
from mihlab.experiments.compare.outcome import Outcome
from mihlab.present.report.style import source, template


def write_page(path: Path, outcome: Outcome, figures: list[str]) -> None:
    """``figures`` are the names of those that lie beside it. It holds a copy of each."""
    answer, checked, plan = outcome.answer, outcome.confirmation, outcome.plan
    drawn = {name: path.with_name(f"{name}.svg").read_bytes() for name in figures}
    shown = [tables.of_metric(outcome, *each) for each in outcome.shown.items()]
    verdicts = answer if answer and answer.question.requirements else None
    page = template(files(__package__).joinpath("page.html").read_text("utf-8")).render(
        name=plan.name,
        facts=[
            tables.heading(outcome),
            f"{outcome.runs:,} runs",
            *(f"{key} = {value}" for key, value in plan.fixed.items()),
            *map(str, outcome.question.requirements),
        ],
        answer=answer and sentences.answer(outcome, answer),
        ok=outcome.ok,
        clear=answer and answer.clear,
        confirmation=list(sentences.confirmation(checked)) if checked else [],
        verdicts=verdicts and tables.of_verdicts(outcome, verdicts),
        undecided=list(tables.undecided(outcome, verdicts)) if verdicts else [],
        metrics=[(words.axis(words.metric(each.name), each.name), each) for each in shown],
        # As images, in which no text can act and the ids of one cannot meet another's.
        figures={name: base64.b64encode(svg).decode() for name, svg in drawn.items()},
        notes=[*tables.legend(outcome, shown), *outcome.notes],
        problems=list(tables.problems(outcome)),
        failures=outcome.failures,
        style=source("style.css"),
    )
    path.write_bytes(page.encode(errors="replace"))
