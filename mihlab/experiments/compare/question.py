"""What a comparison is asked: requirements to meet, and a metric to make the most or least of."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from mihlab.experiments.bounds import ceiling
from mihlab.experiments.compare.metrics import counts_events, resolve
from mihlab.scenario.faults import show
from mihlab.support.errors import InputError

_REQUIREMENT = re.compile(r"\s*([^<>=\s]+)\s*(<=|>=)\s*([^%]+)(%?)\s*")


class Requirement(NamedTuple):
    metric: str
    sign: int
    """1 for at most the limit, and -1 for at least."""
    limit: float

    def __str__(self) -> str:
        return f"{self.metric}{'<=' if self.sign > 0 else '>='}{self.limit:.10g}"


class Objective(NamedTuple):
    metric: str
    sign: int
    """1 to minimize, and -1 to maximize."""


@dataclass(frozen=True)
class Question:
    requirements: Sequence[Requirement] = ()
    objective: Objective | None = None

    def __bool__(self) -> bool:
        return bool(self.metrics)

    @property
    def metrics(self) -> list[str]:
        last = [self.objective.metric] if self.objective else []
        return list(dict.fromkeys([*(each.metric for each in self.requirements), *last]))


def ask(
    required: Sequence[str],
    minimize: str | None,
    maximize: str | None,
    levels: list[int],
    metrics: list[str],
) -> Question:
    """A bare metric stands for the total."""
    if minimize is not None and maximize is not None:
        raise InputError("--maximize: --minimize is given too. Make one of the two a --require.")
    objective = None
    for option, word, sign in (("--minimize", minimize, 1), ("--maximize", maximize, -1)):
        if word is not None:
            objective = Objective(resolve(option, word.strip(), levels, metrics)[-1], sign)
    requirements = dict.fromkeys(_requirement(text, levels, metrics) for text in required)
    return Question(list(requirements), objective)


def _requirement(text: str, levels: list[int], metrics: list[str]) -> Requirement:
    place = f"--require {show(text)}"
    if not (found := _REQUIREMENT.fullmatch(text)):
        mend = "Write it in quotes, like 'levels.3.blocked_pct<=0.1'."
        raise InputError(f"{place}: this is not METRIC<=NUMBER or METRIC>=NUMBER. {mend}")
    word, relation, number, percent = found.groups()
    metric, sign = resolve("--require", word, levels, metrics)[-1], 1 if relation == "<=" else -1
    try:
        limit = float(number)
    except ValueError:
        limit = math.nan
    top = ceiling(metric)
    if not math.isfinite(limit) or (percent and not metric.endswith("_pct")):
        raise InputError(f"{place}: the limit is not a plain number. Write it like 0.1.")
    if top is not None and not 0 <= limit <= top:
        mend = "Use 0 or more." if top == math.inf else f"Use 0 to {top}."
        raise InputError(f"{place}: the limit is out of the metric's range. {mend}")
    if (
        top is not None
        and limit == (0 if sign > 0 else top)
        and (top <= 100 or counts_events(metric))
    ):
        mend = "Allow a small margin, as in <=0.1 or >=99.9."
        raise InputError(f"{place}: no number of runs can show that there is no exception. {mend}")
    return Requirement(metric, sign, limit)
