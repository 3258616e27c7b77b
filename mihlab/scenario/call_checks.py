"""The rules for a caller's ``calls``, ``queue`` and ``min_rate_kbps``."""

import itertools

from mihlab.scenario.callers import Calls, Group
from mihlab.scenario.faults import Fault, Place, show
from mihlab.scenario.model import Scenario
from mihlab.scenario.table import listed

_MOST_SPREAD = 100
_LEAST_STEP_S = 1e-9


def check_calls(scenario: Scenario) -> None:
    for place, caller in scenario.callers():
        if (queue := caller.queue) and (queue.wait_s is None) == (queue.mean_wait_s is None):
            mend = "Give either wait_s for a fixed one, or mean_wait_s for an exponential one."
            raise Fault((*place, "queue"), f"it needs exactly one limit to the wait. {mend}")
        if caller.min_rate_kbps and caller.min_rate_kbps > (most := max(listed(caller.rate_kbps))):
            text = f"{show(caller.min_rate_kbps)} is above rate_kbps. Use {show(most)} or less."
            raise Fault((*place, "min_rate_kbps"), text)
        if isinstance(caller, Group) and caller.calls:
            if isinstance(points := caller.calls.rate_per_s, list):
                _points(points, (*place, "calls", "rate_per_s"))
            _holding(caller.calls, (*place, "calls", "hold_sd_s"))


def _points(points: list[list[float]], place: Place) -> None:
    for i, (one, other) in enumerate(itertools.pairwise(points), start=1):
        if other[0] - one[0] < _LEAST_STEP_S:
            text = f"time {show(other[0])} is not after {show(one[0])}. Write [t, rate], t rising."
            raise Fault((*place, i), text)


def _holding(calls: Calls, place: Place) -> None:
    if calls.hold_sd_s is None:
        if calls.hold == "log-normal":
            raise Fault(place, "log-normal holding times need their standard deviation. Add it.")
    elif calls.hold != "log-normal":
        mend = 'Remove it, or add hold = "log-normal".'
        raise Fault(place, f"it does not apply to {calls.hold} holding times. {mend}")
    elif calls.hold_sd_s > (most := _MOST_SPREAD * calls.mean_hold_s):
        raise Fault(place, f"it is over {_MOST_SPREAD} times the mean. Use {show(most)} or less.")
