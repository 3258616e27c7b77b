"""The paper's figures, and ours."""

from collections.abc import Iterator, Mapping

import numpy as np

from hoe.decide.arrays import Floats, Ints
from mihlab.experiments.bounds import ceiling
from mihlab.experiments.statistics import Estimate, Moments
from mihlab.experiments.studies.annealing import knapsacks, service, tuning
from mihlab.experiments.studies.study import Claim

Found = Mapping[str, Moments]

_QUALITY = {
    "Gap": {"dsa": "> 11.1", "rs3a": "> 6.6"},
    "Spread": {"dsa": "4.8", "rs3a": "2.4", "pirs3a": "0.4"},
    "Optimal runs": {"dsa": "0", "rs3a": "12", "pirs3a": "42"},
}
"""Means over Table VIII's rows. It prints no optimum, so its gaps are to PIRS3A's mean."""
_TIME_OVER_DSA = {
    50: {"rs3a": "0.46", "pirs3a": "0.39", "genetic": "2.6e8"},
    2000: {"rs3a": "0.39", "pirs3a": "0.31", "genetic": "2.6e6"},
}
_SERVICE_NAMES = ("Mbps per user", "Loss %", "Delay ms", "Jitter ms")
_SERVICE = {
    "X": {
        "single-cell": "0.43 54.5 29.43 5.14",
        "dsa": "1.34 19.9 19.06 3.7",
        "pirs3a": "2.22 4.1 13.47 2.7",
    },
    "XI": {
        "single-cell": "0.37 57.3 29.65 5.38",
        "dsa": "1.48 20.2 19.45 4.11",
        "pirs3a": "2.14 6.02 15.5 3.56",
    },
    "XII": {
        "single-cell": "0.31 63.59 31 6.5",
        "dsa": "1.14 28.26 20.1 4.65",
        "pirs3a": "1.98 11.98 17 4.15",
    },
}
_MATTERS = {"heat": "not 0", "cooling": "not 0"}


def of_quality(found: Found) -> Iterator[Claim]:
    """The columns of ``knapsacks.QUALITY`` are in the order of the paper's."""
    usual = [*knapsacks.WEIGHTS].index(knapsacks.USUAL)
    for column, (quantity, paper) in enumerate(_QUALITY.items()):
        for name, moments in found.items():
            ours = moments[usual, column].estimate()
            yield Claim("Table VIII", f"{quantity} %, {name}", paper.get(name, ""), ours, 2, 100)


def of_times(found: Found) -> Iterator[Claim]:
    column = knapsacks.TIME.index("time_over_dsa")
    for items, paper in _TIME_OVER_DSA.items():
        for name in (name for name in paper if name in found):
            ours = found[name][knapsacks.SIZES.index(items), column].estimate()
            yield Claim("Table IX", f"Time over dsa's, {items} items, {name}", paper[name], ours, 2)


def of_service(found: Found) -> Iterator[Claim]:
    for at, (table, paper) in enumerate(_SERVICE.items()):
        for column, quantity in enumerate(_SERVICE_NAMES):
            for name in (name for name in paper if name in found):
                text, ours = f"{quantity} at {service.USERS[at]}, {name}", found[name][at, column]
                theirs, top = paper[name].split()[column], ceiling(service.COLUMNS[column])
                yield Claim(f"Table {table}", text, theirs, ours.estimate(), 2, top)


def of_factorial(effects: Moments) -> Iterator[Claim]:
    for at, (name, *others) in enumerate(tuning.TERMS):
        if not others:
            paper, ours = _MATTERS.get(name, "varies"), effects[at].estimate()
            yield Claim("VI.A", f"Effect on gap % of {name}", paper, ours, 2, None)


def of_race(gaps: Floats, dropped: Ints) -> Iterator[Claim]:
    """The first two candidates are Table VI's."""
    lead = Moments.of(gaps[:, 0] - gaps[:, 1]).estimate()
    yield Claim("Table VI", "Gap %, default - suggested", "> 0", lead, 2, None)
    for quantity, paper, ours in (
        ("Suggested outlasts the race (1 is yes)", "1", dropped[1] == 0),
        (f"Survivors of {len(dropped)} candidates", "", np.sum(dropped == 0)),
    ):
        yield Claim("Table VI", quantity, paper, Estimate(float(ours), None, len(gaps)), 0)
