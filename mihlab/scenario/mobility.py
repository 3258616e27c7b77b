"""The keys of a group's ``mobility``."""

from typing import Annotated, Literal

from pydantic import Field, PrivateAttr

from mihlab.scenario.datafile import DataFile, FileName
from mihlab.scenario.inputs.tracks import Trace
from mihlab.scenario.table import MAX_SECONDS, Share, Speed, Time, sized, twice

MODELS: dict[str, dict[str, float]] = {
    "random-waypoint": {"pause_s": 0.0},
    "gauss-markov": {
        "speed_sd_mps": 0.0,
        "heading_sd_deg": 45.0,
        "memory": 0.75,
        "interval_s": 1.0,
    },
    "street-grid": {"block_m": 100.0, "turn_share": 0.5, "pause_s": 0.0},
}
"""Each model's keys besides ``speed_mps``, with their defaults."""
TimeFormat = Literal[
    "day-first", "month-first", "year-first", "hours:minutes", "minutes:seconds", "12-hour",
    "hhmmss", "days", "seconds", "centiseconds", "milliseconds", "microseconds", "ticks",
    "nanoseconds",
]  # fmt: skip


class Mobility(DataFile):
    model: Literal["random-waypoint", "gauss-markov", "street-grid"] | None = None
    speed_mps: Annotated[list[Speed], sized(2), twice(1)] | None = None
    pause_s: Time | None = None
    speed_sd_mps: Speed | None = None
    heading_sd_deg: Annotated[float, Field(ge=0, le=360)] | None = None
    memory: Share | None = None
    interval_s: Annotated[float, Field(ge=0.05, le=3600)] | None = None
    block_m: Annotated[float, Field(ge=1, le=1e6)] | None = None
    turn_share: Share | None = None
    trace: FileName | None = None
    activity: FileName | None = None
    time_format: TimeFormat | None = None
    from_s: Annotated[float, Field(ge=-MAX_SECONDS, le=MAX_SECONDS)] | None = None
    sha256: Annotated[str, Field(max_length=64)] | None = None

    _loaded: Trace | None = PrivateAttr(None)

    @property
    def loaded(self) -> Trace | None:
        """A track for each member, in the scenario's metres."""
        return self._loaded

    def hold(self, trace: Trace) -> None:
        self._loaded = trace
