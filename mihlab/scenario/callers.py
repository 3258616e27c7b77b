"""The keys of ``[[terminals]]`` and ``[[groups]]``."""

from typing import Annotated, NamedTuple

from pydantic import BeforeValidator, Discriminator, Field, Tag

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
from networks.tr38901 import Enclosure
from terminals.load import ArrivalRate, Law, Quantile, holding_times


class QosClass(NamedTuple):
    priority: int
    """The lowest goes first."""
    delay_budget_ms: int


QOS_CLASSES = {
    1: QosClass(20, 100),
    2: QosClass(40, 150),
    3: QosClass(30, 50),
    4: QosClass(50, 300),
    5: QosClass(10, 100),
    6: QosClass(60, 300),
    7: QosClass(70, 100),
    8: QosClass(80, 300),
    9: QosClass(90, 300),
    65: QosClass(7, 75),
    66: QosClass(20, 100),
    67: QosClass(15, 100),
    69: QosClass(5, 60),
    70: QosClass(55, 200),
}
"""By ``qci``, from TS 23.501 Table 5.7.4-1. Levels are their ranks: a new one would shift them."""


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
    """After loading it is None only with a plan."""
    arp: Annotated[int, Field(ge=1, le=15)] | None = None
    qci: int | None = None
    plan: Shares | None = None
    emergency_level: Level | None = None
    battery: Battery | None = None
    height_m: Annotated[float, Field(ge=1.5, le=22.5)] | None = None
    inside: Enclosure | None = None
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


RATE_FORMS = ("<constant>", "<points>")
"""How pydantic names the two forms of ``rate_per_s`` in an error's place."""
_Points = list[Annotated[list[Time], sized(2)]]


class Calls(Table):
    rate_per_s: Annotated[
        Annotated[float, Field(ge=0, le=100_000), Tag(RATE_FORMS[0])]
        | Annotated[_Points, Field(min_length=1, max_length=MAX_ENTRIES), Tag(RATE_FORMS[1])],
        Discriminator(lambda value: RATE_FORMS[isinstance(value, list)]),
    ]
    mean_hold_s: Span
    hold: Law = "exponential"
    hold_sd_s: Time | None = None

    def rate(self) -> ArrivalRate:
        return ArrivalRate(self.rate_per_s)

    def hold_s(self) -> Quantile:
        return holding_times(self.hold, self.mean_hold_s, self.hold_sd_s)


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
