"""Signs that a device's log was misread, and their likely causes."""

import itertools
from collections.abc import Hashable, Sequence

import numpy as np

from mihlab.scenario.inputs.projection import east_of
from networks.radio import Floats

Point = tuple[Hashable, float, float, float]
"""The track's key, time, x and y."""

SUMMER_TIME = "as when summer time starts or ends. If so, add each time's offset, such as +02:00"
_SET_BACKS = {
    3_600: f"by an hour on line {{}}, {SUMMER_TIME}",
    43_200: "by 12 hours on line {}, as on a clock with no AM or PM. "
    'If so, add time_format = "12-hour"',
    86_400: "by a day on line {}, as if the date did not advance at midnight. Correct the dates",
}
_NEAR_S = 300
_FIX_ERROR_M = 30


def set_back_cause(seconds: float, line: int) -> str:
    """For a step back that is a whole hour, half-day or day, less one ordinary step."""
    return next((x.format(line) for s, x in _SET_BACKS.items() if 0 <= s - seconds <= _NEAR_S), "")


def skips_an_hour(gaps: Floats, lengths_m: Floats) -> int | None:
    """The leg that takes an hour longer than the others, and is as long as they are."""
    for i in np.flatnonzero((gaps >= 3_600) & (gaps <= 3_600 + _NEAR_S))[:1].tolist():
        if len(gaps) > 1 and gaps[i] - 3_600 <= 2 * np.median(np.delete(gaps, i)) <= _NEAR_S:
            return int(i) if 0 < lengths_m[i] <= 3 * np.delete(lengths_m, i).max() else None
    return None


def in_metres(xy: Floats) -> Floats:
    """Roughly, from longitude and latitude."""
    plane: Floats = np.column_stack([east_of(xy[0, 0], xy[:, 0]), xy[:, 1]])
    plane *= 111_000 * np.array([np.cos(np.radians(xy[0, 1])), 1])
    return plane


def follow_on(sample: Sequence[Point], changes: Sequence[Point], coordinates: str) -> bool:
    """The steps from one track to another, which ``changes`` has in pairs, are like any other."""
    within = [x for a, b in itertools.pairwise(sample) if a[0] == b[0] for x in (a, b)]
    if not within or not changes:
        return False
    (own_s, own_m), (over_s, over_m) = (_steps(x, coordinates) for x in (within, changes))
    if own_s.sum() < 0:  # the newest comes first
        own_s, over_s = -own_s, -over_s
    if not own_s.any() or (over_s == 0).mean() > (own_s == 0).mean() + 0.3:
        return False
    step_s = np.median(own_s[own_s > 0])
    speed = np.quantile(own_m / np.maximum(own_s, step_s), 0.9)
    near = over_m <= 3 * speed * np.maximum(over_s, step_s / 3) + _FIX_ERROR_M
    return bool((near & (over_s >= 0) & (over_s <= 5 * step_s)).mean() >= 0.8)


def _steps(pairs: Sequence[Point], coordinates: str) -> tuple[Floats, Floats]:
    rows = np.array([point[1:] for point in pairs], dtype=float)
    xy = rows[:, :0:-1] if coordinates == "lat-lon" else rows[:, 1:]
    xy = xy if coordinates == "metres" else in_metres(xy)
    return rows[1::2, 0] - rows[::2, 0], np.hypot(*(xy[1::2] - xy[::2]).T)
