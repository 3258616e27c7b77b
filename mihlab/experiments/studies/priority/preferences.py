"""The experiment of section 3.1.2: all terminals have one level and the same weights.

By power alone, Eq. 12 rates all access points alike, so a terminal takes the first with room. A far
one needs more slots and pushes later terminals to LTE, which reverses the order of Fig. 2.
"""

from dataclasses import replace

import numpy as np

from hoe.decide.arrays import NONE, Floats
from mihlab.experiments.studies.priority.layout import BASE_STATIONS, METRICS, Stack, draw
from mihlab.experiments.studies.priority.solving import Variant, assign

SIZES = range(35, 101, 5)
SIGNAL_WEIGHTS = {"signal": 1.0, "equal": 0.5, "power": 0.0}
COLUMNS = (*METRICS, "on_lte_pct", "on_wifi_pct")


def measure(seed: int, number: int) -> dict[str, Floats]:
    """One draw: each case by size and column, and the changes that the paper quotes."""
    world, found = draw(seed, number), {}
    for case, weight in SIGNAL_WEIGHTS.items():
        level, weights = np.ones_like(world.level), np.full_like(world.signal_weight, weight)
        stack = Stack(replace(world, level=level, signal_weight=weights), SIZES)
        cell = assign(stack, Variant("profit"))
        wifi = cell >= len(BASE_STATIONS)
        counts = np.hstack([100 * stack.sums(on) for on in (~wifi & (cell != NONE), wifi)])
        found[case] = np.hstack([stack.metrics(cell)[:, 0], counts / np.array(SIZES)[:, None]])
    quality, power = COLUMNS.index("signal_quality"), COLUMNS.index("power_mw_per_kbps")
    for case in ("signal", "power"):
        found[f"{case} fall"] = _less_pct(found[case][-1, quality], found[case][0, quality])
    at = SIZES.index(40)
    found["power saving"] = _less_pct(found["power"][at, power], found["signal"][at, power])
    return found


def _less_pct(value: float, base: float) -> Floats:
    return np.array(100 * (1 - value / base))
