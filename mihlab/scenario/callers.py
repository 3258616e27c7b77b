"""The keys of ``[[terminals]]`` and ``[[groups]]``."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from mihlab.scenario.data import Traffic
from mihlab.scenario.mobility import Mobility
from mihlab.scenario.table import (
    MAX_ENTRIES,
    MAX_SECONDS,
    MAX_TERMINALS,
    Id,
    Level,
    Metres,
    Percent,
    Point,
    Rate,
    Share,
    Span,
    Table,
    Time,
    Waypoint,
    listed,
    sized,
    twice,
)


class Battery(Table):
    capacity_mwh: Annotated[float, Field(ge=0.001, le=1e9)]
    charge_pct: Annotated[list[Percent], sized(2), twice(1)] = [100.0, 100.0]


Shares = Annotated[
    dict[str, Annotated[float, Field(ge=0, le=1e9)]],
    BeforeValidator(lambda value: {value: 1.0} if isinstance(value, str) else value),
]


class Queue(Table):
    wait_s: Time | None = None
    mean_wait_s: Span | None = None
    places: Annotated[int, Field(ge=0, le=MAX_TERMINALS)] | None = None


class Caller(Table):
    id: Id
    level: Level | None = None
    """1 after loading, unless there is a plan."""
    plan: Shares | None = None
    emergency_level: Level | None = None
    battery: Battery | None = None
    traffic: Traffic | None = None
    may_preempt: bool = True
    preemptable: bool = True
    queue: Queue | None = None
    min_rate_kbps: Rate | None = None
    start_s: Time = 0.0
    stop_s: Time | None = None
    retry_s: Annotated[float, Field(ge=0.01, le=MAX_SECONDS)] | None = None


class TerminalTable(Caller):
    rate_kbps: Rate
    signal_weight: Share = 0.5
    position: Point | None = None
    path: Annotated[list[Waypoint], Field(min_length=1, max_length=MAX_ENTRIES)] | None = None


class Calls(Table):
    rate_per_s: Annotated[float, Field(ge=1e-9, le=100_000)]
    mean_hold_s: Span


class Group(Caller):
    count: Annotated[int, Field(ge=0, le=MAX_TERMINALS)] = 0
    rate_kbps: Annotated[
        list[Rate], Field(min_length=1, max_length=10_000), BeforeValidator(listed)
    ]
    signal_weight: Annotated[list[Share], sized(2), twice(1)] = [0.1, 0.9]
    area: Annotated[list[Metres], sized(4), twice(2)] | None = None
    spacing_s: Time = 0.0
    mobility: Mobility | None = None
    calls: Calls | None = None

    def members(self) -> list[str]:
        return [f"{self.id}-{number}" for number in range(1, self.count + 1)]
