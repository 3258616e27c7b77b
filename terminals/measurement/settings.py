"""How terminals measure, and when their links fail."""

from collections.abc import Sequence
from typing import NamedTuple

FILTER_PERIOD_S = 0.2
"""That the filter's k is meant for."""


class Measuring(NamedTuple):
    period_s: float
    error_db: float
    l3_k: int
    repeat_s: float
    """After which an event that still holds is reported again."""
    terminal_keys: Sequence[int]
    cell_keys: Sequence[int]
    """The errors depend on these and on the time alone, so two policies meet the same."""

    @property
    def weight(self) -> float:
        """Of the newest result in the filter (TS 38.331 5.5.3.2)."""
        return float(1 - (1 - 2 ** (-self.l3_k / 4)) ** (self.period_s / FILTER_PERIOD_S))


class Monitoring(NamedTuple):
    """Radio link monitoring (TS 38.133 8.1)."""

    qout_db: float
    qin_db: float
    n310: int
    n311: int
    step_s: float
