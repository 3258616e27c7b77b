"""The study's scenario, and one draw of it under each setting."""

from typing import Any, NamedTuple

import numpy as np

from hoe.decide.arrays import Floats
from mihlab.engines.virtual import simulate
from mihlab.engines.watchers import Taps
from mihlab.scenario.files import load
from mihlab.support.streams import stream

LEVELS = (1, 2, 3)
METRICS = ("blocked_pct", "dropped_pct", "lost_pct", "failures_per_min", "handovers_per_min")
PREPARED_CELLS = (1, 3)
MARGINS_DB = (2, 5, 8)

# The radio of the bundled `macro`, on seven cells without sectors: for the same computing time,
# each cell then has three times the calls.
SCENARIO: dict[str, Any] = {
    "duration_s": 72,
    "warmup_s": 24,
    "step_s": 0.04,
    "signalling": {"model": "ideal"},
    "hoe": {"strategy": "a3", "offset_db": 2, "hysteresis_db": 0, "time_to_trigger_ms": 160},
    "measurement": {"l3_k": 1},
    "failure": {},
    "radio": {"correlation_m": 25, "resolution_m": 2.5, "site_correlation": 0.5},
    "layouts": [
        {
            "id": "site",
            "shape": "hexagonal",
            "rings": 1,
            "spacing_m": 500,
            "wrap_around": True,
            "tech": "lte",
            "carrier_mhz": 2000,
            "bandwidth_mhz": 10,
            "power_dbm": 46,
            "height_m": 32,
            "antenna_gain_db": 15,
            "path_loss_db": 35.3,
            "path_loss_exponent": 3.76,
            "shadowing_db": 8,
        }
    ],
    "groups": [
        {
            "id": f"level{level}",
            "level": level,
            "count": 45,
            "rate_kbps": 500,
            "area": [-650, -650, 650, 650],
            "mobility": {"model": "random-waypoint", "speed_mps": 60 / 3.6},
            "calls": {"rate_per_s": 2, "mean_hold_s": 8},
        }
        for level in LEVELS
    ],
}


class Setting(NamedTuple):
    preemption: bool
    prepared_cells: int | None = None
    """None for break before make."""
    prepare_db: int | None = None

    @property
    def procedure(self) -> str:
        return "conditional" if self.prepared_cells else "break-before-make"

    @property
    def keys(self) -> dict[str, Any]:
        keys = {f"hoe.{name}": getattr(self, name) for name in ("procedure", *self._fields[1:])}
        given = {key: value for key, value in keys.items() if value is not None}
        return given | {"policy.preemption": self.preemption}


SETTINGS = [
    Setting(preemption, *prepared)
    for preemption in (False, True)
    for prepared in ((), *((n, db) for n in PREPARED_CELLS for db in MARGINS_DB))
]


def seed_of(seed: int, draw: int) -> int:
    return stream(seed, "conditional", str(draw)).getrandbits(62)


def measure(seed: int, draw: int) -> dict[str, Floats]:
    """By setting. ``values`` and ``changes`` are then by level, with the total last, and metric."""
    common = {"seed": seed_of(seed, draw)}
    summaries = [
        simulate(load(SCENARIO, each.keys | common), Taps(keep="none")).summary for each in SETTINGS
    ]
    parts = [[*(each["levels"][str(k)] for k in LEVELS), each["total"]] for each in summaries]
    values = np.array([[[x[m] for m in METRICS] for x in own] for own in parts], dtype=np.float64)
    baselines = [SETTINGS.index(Setting(each.preemption)) for each in SETTINGS]
    return {
        "values": values,
        "changes": values - values[baselines],
        "prepared": np.array([each["hoe"]["prepared_pct"] for each in summaries]),
        "broken": np.array([bool(each["violations"]) for each in summaries], dtype=np.float64),
    }
