"""How long a change of links takes, whether it interrupts, and how it can fail."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

from networks.carriers import FR2_MHZ
from networks.reports import Tech
from networks.spec import CellSpec

Name = Literal["daps", "break-before-make", "conditional"]


class Timers(NamedTuple):
    t310_s: float
    t304_s: float | None
    """Without it, a terminal tries its target once, at the end of the execution."""
    execution_s: float
    search_s: float
    """After a failure, until it has found a cell and can ask for a link."""


class Procedure(NamedTuple):
    name: Name
    attach_s: Mapping[Tech, float]
    timers: Timers | None
    """Where links fail by their SINR."""

    def attach_time_s(self, target: CellSpec, established: bool) -> float:
        if target.join_s is not None:
            return target.join_s
        if self.timers and established and target.tech != "wifi":
            return self.timers.execution_s
        return self.attach_s[target.tech]

    def breaks(self, source: CellSpec, target: CellSpec) -> bool:
        """A terminal has one cellular radio and one for Wi-Fi, so only a move within one can."""
        if (source.tech == "wifi") != (target.tech == "wifi"):
            return False
        millimetre = source.tech == "nr" and min(source.carrier_mhz, target.carrier_mhz) >= FR2_MHZ
        return self.name != "daps" or bool(target.standard) or millimetre
