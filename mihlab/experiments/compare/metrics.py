"""The parts of a metric's name, and choosing the metrics to show."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from mihlab.scenario.expectation_checks import unknown_metric
from mihlab.scenario.metrics import RATES
from mihlab.support.errors import InputError

DEFAULT = ("blocked_pct", "dropped_pct")
OF_FAILURES = ("failures_per_min", "handovers_per_min")
"""They join the default where links can fail."""
TOTAL = "total"
MINUTES = "minutes."
"""Before a scope, in a run's census: the time that its terminals spent in calls."""
SHARES = {
    "blocked_pct": ("answered",),
    "dropped_pct": ("admitted",),
    "lost_pct": ("answered", "held"),
    "waited_pct": ("answered", "held"),
    "first_try_blocked_pct": ("first_answered",),
    "failed_handovers_pct": ("failed_handovers", "handovers"),
}
"""The counts that add up to each share's trials."""
_UNITS = {
    "mw_per_kbps": "mW/kbps",
    "per_s": "per s",
    "per_min": "per min",
    "pct": "%",
    "mps": "m/s",
    **{unit.lower(): unit for unit in ("s", "ms", "m", "kbps", "J", "W", "mWh", "dB", "dBm")},
    **{unit.lower(): unit for unit in ("kHz", "MHz", "GHz")},
}
_PLAIN_NUMBERS = ("profit", "satisfaction", "signal_quality", "mean_cells_asleep")
_NAME = re.compile(
    r"(?:windows\.(.+?)\.)?(levels\.\d+|total|groups\..+?)\.((?:final\.|[a-z]+_by\.)?[^.]+)"
)

Shown = dict[str, list[str]]
"""By metric: its dotted names."""


class Name(NamedTuple):
    window: str
    scope: str
    """Such as ``levels.3``, ``groups.fans`` or ``total``. Empty for the whole run."""
    metric: str

    @property
    def level(self) -> int | None:
        return int(self.scope[7:]) if self.scope.startswith("levels.") else None


def parse(name: str) -> Name:
    found = _NAME.fullmatch(name)
    return Name(*found.groups("")) if found else Name("", "", name)


def split(name: str) -> tuple[str, str]:
    """The columns ``level`` and ``metric``. A group's or a window's metric keeps its full name."""
    window, scope, metric = parse(name)
    if window or scope.startswith("groups."):
        return "", name
    return scope.removeprefix("levels."), metric


def rank(name: str) -> tuple[bool, bool, int]:
    """Sorts levels before the total, and that before the rest."""
    level, _ = split(name)
    return not level, level == TOTAL, int(level) if level.isdigit() else 0


def unit_of(name: str) -> tuple[str, str]:
    """A metric or a key without its unit, and the unit as it is printed."""
    for suffix, unit in _UNITS.items():
        if name.endswith(f"_{suffix}"):
            return name.removesuffix(f"_{suffix}"), unit
    return name, ""


def is_count(name: str) -> bool:
    return not (unit_of(name)[1] or name.endswith(_PLAIN_NUMBERS))


def is_rate(name: str) -> bool:
    """A count for each minute that a terminal spends in a call."""
    return name.rpartition(".")[2] in RATES


def counts_events(name: str) -> bool:
    return is_count(name) or is_rate(name)


def resolve(option: str, word: str, levels: list[int], metrics: list[str]) -> list[str]:
    """A bare metric stands for each level's and then the total; with one level, for the total."""
    bare = [metric for level, metric in map(split, metrics) if level == TOTAL]
    if problem := unknown_metric(word, dict.fromkeys([*bare, *metrics]), levels):
        raise InputError(f"{option}: {problem}")
    scopes = [f"levels.{k}" for k in levels if len(levels) > 1] + [TOTAL]
    names = [f"{scope}.{word}" for scope in scopes] if word in bare else [word]
    return sorted(set(names).intersection(metrics), key=rank)


def choose(options: Sequence[str], asked: list[str], levels: list[int], known: list[str]) -> Shown:
    """``asked`` are the question's metrics, which take the place of the default."""
    words = [word.strip() for option in options for word in option.split(",")]
    default = DEFAULT + OF_FAILURES * (f"{TOTAL}.{OF_FAILURES[0]}" in known)
    chosen = (resolve("--metric", word, levels, known) for word in [*asked, *words] or default)
    return grouped(name for names in chosen for name in names)


def grouped(names: Iterable[str]) -> Shown:
    shown: Shown = {}
    for name in dict.fromkeys(names):
        shown.setdefault(parse(name).metric, []).append(name)
    return {metric: sorted(each, key=rank) for metric, each in shown.items()}
