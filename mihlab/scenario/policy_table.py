"""The keys of ``[policy]``."""

from typing import Annotated

from pydantic import Discriminator, Field, Tag

from mihlab.scenario.table import (
    Level,
    Table,
    Time,
)

Units = Annotated[int, Field(ge=0, le=10**10)]
FORMS = ("<number>", "<table>")
"""How pydantic names the two forms of an ``Amount`` in an error's place."""
Amount = Annotated[
    Annotated[Units, Tag(FORMS[0])] | Annotated[dict[str, Units], Tag(FORMS[1])],
    Discriminator(lambda value: FORMS[isinstance(value, dict)]),
]


class Emergency(Table):
    start_s: Time
    stop_s: Time | None = None


class BatteryLevel(Table):
    below_pct: Annotated[float, Field(gt=0, le=100)]
    level: Level


class Policy(Table):
    preemption: bool = True
    displace_equals: bool = True
    free_cells_first: bool = False
    reserved_units: Amount = 0
    guard_units: Amount = 0
    guard_level: Level | None = None
    cap_units: dict[str, Amount] = {}
    plans: dict[str, Level] = {}
    emergency: Emergency | None = None
    battery_levels: Annotated[list[BatteryLevel], Field(max_length=100)] = []
