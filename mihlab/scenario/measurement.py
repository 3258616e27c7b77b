"""The keys of ``[measurement]`` and ``[failure]``."""

from typing import Annotated, Literal

from pydantic import Field

from mihlab.scenario.table import Decibels, Milliseconds, Table
from networks.reports import MAX_EVENTS, Tech

Margin = Annotated[float, Field(ge=-50, le=50)]
_Count = Annotated[int, Field(ge=1, le=1000)]


class EventTable(Table):
    event: Literal["A1", "A2", "A3", "A4", "A5", "B1", "B2"]
    threshold_dbm: Decibels | None = None
    neighbour_dbm: Decibels | None = None
    offset_db: Margin | None = None
    hysteresis_db: Annotated[float, Field(ge=0, le=50)] = 0.0
    time_to_trigger_ms: Milliseconds = 0.0
    tech: Tech | None = None


class MeasurementTable(Table):
    period_ms: Annotated[float, Field(ge=1, le=60_000)] = 200.0
    error_db: Annotated[float, Field(ge=0, le=20)] = 1.22
    l3_k: Annotated[int, Field(ge=0, le=19)] = 4
    report_ms: Annotated[float, Field(ge=10, le=60_000)] = 480.0
    events: Annotated[list[EventTable], Field(max_length=MAX_EVENTS - 2)] = []


class FailureTable(Table):
    qout_db: Margin = -8.0
    qin_db: Margin = -6.0
    n310: _Count = 1
    n311: _Count = 1
    t310_ms: Milliseconds = 1000.0
    t304_ms: Milliseconds | None = None
    preparation_ms: Milliseconds = 50.0
    execution_ms: Milliseconds = 40.0
    reestablish_ms: Milliseconds = 250.0
