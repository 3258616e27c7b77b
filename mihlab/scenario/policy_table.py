"""The keys of ``[policy]``."""

import re
from typing import Annotated, Any

from pydantic import Discriminator, Field, PlainValidator, Tag
from pydantic_core import PydanticCustomError

from mihlab.scenario.table import MAX_SECONDS, Level, Share, Table, Time

_MOST_UNITS = 10**10
_PERCENT = re.compile(r"([0-9]{1,3}(?:\.[0-9]{1,9})?) ?%")


def percent(text: str) -> float | None:
    match = _PERCENT.fullmatch(text)
    return float(match[1]) if match else None


def _units(value: Any) -> Any:
    if isinstance(value, str) and (share := percent(value)) is not None and share <= 100:
        return value
    if type(value) in (int, float) and 0 <= value <= _MOST_UNITS:
        return value
    text = (
        'this is no amount: give units from 0 to 10,000,000,000, or a share of the cell, as "25%"'
    )
    raise PydanticCustomError("misplaced", text)


Units = Annotated[int | float | str, PlainValidator(_units)]
FORMS = ("<number>", "<table>")
"""How pydantic names the two forms of an ``Amount`` in an error's place."""
Amount = Annotated[
    Annotated[Units, Tag(FORMS[0])] | Annotated[dict[str, Units], Tag(FORMS[1])],
    Discriminator(lambda value: FORMS[isinstance(value, dict)]),
]


class Barring(Table):
    factor: Share
    time_s: Annotated[float, Field(ge=0.01, le=MAX_SECONDS)] = 4.0
    retry: bool = True
    start_s: Time = 0.0
    stop_s: Time | None = None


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
    guards: dict[str, Amount] = {}
    barring: dict[str, Barring] = {}
    cap_units: dict[str, Amount] = {}
    plans: dict[str, Level] = {}
    emergency: Emergency | None = None
    battery_levels: Annotated[list[BatteryLevel], Field(max_length=100)] = []
