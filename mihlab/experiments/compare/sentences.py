"""The answer, and what the runs with messages say of it, in words."""

from collections.abc import Iterator

from mihlab.experiments.compare import words
from mihlab.experiments.compare.confirm import Confirmation
from mihlab.experiments.compare.grid import Point
from mihlab.experiments.compare.outcome import Outcome
from mihlab.experiments.compare.samples import Samples
from mihlab.experiments.compare.search import MET, UNDECIDED, Answer
from mihlab.present.numbers import with_bounds, with_margin

_MOST_NAMED = 4


def answer(outcome: Outcome, found: Answer) -> str:
    question, met, undecided = found.question, found.having(MET), found.rivals(UNDECIDED)
    goal = " and ".join(
        f"{words.subject(each.metric)} to {words.limit(each)}" for each in question.requirements
    )
    doubts = []
    if found.best is not None:
        text, doubts = _best(outcome, found, found.best, goal), list(_doubts(outcome, found))
    elif met and question.objective:
        text = f"There is no best, since {words.subject(question.objective.metric)} has no value"
        text += " where the requirements are met" * bool(goal)
    elif met:
        text = f"The runs show that {_listed(outcome, met)} {_s(met, 'keeps', 'keep')} {goal}"
    else:
        text = f"No point {'is shown to keep' if undecided else 'keeps'} {goal}"
    if undecided:
        doubt = f"{_listed(outcome, undecided)} {_s(undecided, 'is', 'are')} undecided"
        doubts.append(doubt + " and might be better" * (found.best is not None))
    if outcome.failures:
        doubts.append("some runs crashed and are left out")
    if any(problem.kind == "invariant" for problem in outcome.problems):
        doubts.append("some runs broke an invariant")
    joint = "; but " if met else "; "
    return f"{text}{joint * bool(doubts)}{', and '.join(doubts)}."


def confirmation(found: Confirmation) -> Iterator[str]:
    differences, runs = found.messages.minus(found.ideal), len(found.messages.runs)
    paired = found.ideal.on(found.messages.runs)
    yield f"With messages, on {runs} of the best point's seeds:"
    for name in found.question.metrics:
        ours, ideal = (_figure(each, name) for each in (found.messages, paired))
        change = " ".join(with_margin(*differences[name][:2])).replace(" no", ", with no")
        yield (
            f"  {words.title(words.subject(name))}: {ours}, against {ideal} with ideal "
            f"signalling. The difference is {change.removesuffix(' -')}."
        )
    if differing := found.differing:
        text = f"The two differ in {' and '.join(map(words.subject, differing))}."
    else:
        text = "The two agree within their bounds." if found.agree else "These are too few to tell."
    if found.contradicted:
        text += " With messages, a requirement is NOT met."
    elif found.question.requirements:
        text += " No requirement is contradicted, though so few runs do not prove one."
    yield text


def _best(outcome: Outcome, found: Answer, best: Point, goal: str) -> str:
    assert found.question.objective
    (metric, sign), samples = found.question.objective, outcome.samples[best]
    cost, figure = words.subject(metric), _figure(samples, metric)
    extreme = f"the {'lowest' if sign > 0 else 'highest'} figure for {cost}, {figure}"
    text = f"The best is {_listed(outcome, [best])}"
    if not goal:
        return f"{text}: it has {extreme}"
    if len(found.having(MET)) == 1:
        return f"{text}: it alone is shown to keep {goal}, and its figure for {cost} is {figure}"
    return f"{text}: it keeps {goal}, and of those that do it has {extreme}"


def _doubts(outcome: Outcome, found: Answer) -> Iterator[str]:
    if checked := outcome.confirmation:
        if checked.contradicted:
            yield "with messages it does NOT meet the requirement"
        elif checked.differing:
            yield "its figures differ with messages"
    if rivals := found.rivals(MET):
        yield f"it is not clearly better than {_listed(outcome, rivals, 'or')}"


def _figure(samples: Samples, name: str) -> str:
    value, bounds, _ = samples.figure(name)
    number, interval = with_bounds(value, bounds, 1)
    if value is None:
        return "no value"
    return words.amount(number, name) + f" ({interval})" * (bounds.low != bounds.high)


def _listed(outcome: Outcome, points: list[Point], last: str = "and") -> str:
    grid = outcome.plan.grid
    names = [f"({grid.describe(p)})" if grid.axes[1:] else grid.describe(p) for p in points]
    if len(names) > _MOST_NAMED:
        names[_MOST_NAMED - 1 :] = [f"{len(names) - _MOST_NAMED + 1:,} more"]
    return f" {last} ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _s(points: list[Point], one: str, many: str) -> str:
    return many if points[1:] else one
