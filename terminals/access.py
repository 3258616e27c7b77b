"""What can hold a new call back: access barring, and its own patience in a queue."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from networks.draws import draw
from terminals.calls import Call

NO_LIMIT = 2**31 - 1


class Barring(NamedTuple):
    """For one level, as in TS 36.331 5.3.3.11."""

    factor: float
    """The odds that a try passes."""
    time_s: float
    retry: bool
    start_s: float
    stop_s: float


@dataclass(frozen=True)
class Access:
    seed: int
    barring: Mapping[int, Barring]
    places: int = 0
    """Its calls wait only behind fewer than so many of their level."""
    patience_s: float = 0.0
    exponential: bool = False

    def barred_for(self, call: Call, now: float) -> float | None:
        """The time until its next try, which is infinite if it makes none. None if it passes."""
        rule, names = self.barring.get(call.level), (self.seed, call.start_s, call.barrings)
        if not (rule and rule.start_s <= now < rule.stop_s):
            return None
        if draw(*names, call.terminal, "barring") < rule.factor:
            return None
        pause_s = (0.7 + 0.6 * draw(*names, call.terminal, "barring time")) * rule.time_s
        return pause_s if rule.retry else math.inf

    def patience_of(self, call: Call) -> float:
        if not self.exponential:
            return self.patience_s
        luck = draw(self.seed, call.start_s, call.terminal, "patience")
        return -self.patience_s * math.log(1 - luck)
