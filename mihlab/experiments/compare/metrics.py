"""Choosing the metrics to show."""

from collections.abc import Sequence

from mihlab.scenario.expectation_checks import unknown_metric
from mihlab.support.errors import InputError

DEFAULT = ("blocked_pct", "dropped_pct")
TOTAL = "total"

Shown = dict[str, dict[str, str]]
"""By metric and level: the dotted name."""


def split(name: str) -> tuple[str, str]:
    """The level and the metric of a dotted name. A metric of the whole run has no level."""
    if not name.startswith(("levels.", f"{TOTAL}.")):
        return "", name
    level, _, metric = name.removeprefix("levels.").partition(".")
    return level, metric


def choose(options: Sequence[str], levels: list[int], metrics: list[str]) -> Shown:
    """A bare metric stands for each level's and the total; with one level, for the total."""
    bare = [metric for level, metric in map(split, metrics) if level == TOTAL]
    known = dict.fromkeys([*bare, *metrics])
    groups = [f"levels.{k}" for k in levels if len(levels) > 1] + [TOTAL]
    shown: Shown = {}
    for word in [word.strip() for option in options for word in option.split(",")] or DEFAULT:
        if problem := unknown_metric(word, known, levels):
            raise InputError(f"--metric: {problem}")
        for name in [f"{group}.{word}" for group in groups] if word in bare else [word]:
            level, metric = split(name)
            shown.setdefault(metric, {})[level] = name
    return shown
