"""What the tables of a scenario share: their base, and the types of their values."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

MAX_TERMINALS = 200_000
MAX_CELLS = 5_000
MAX_SECONDS = 10_000_000
MAX_ENTRIES = 100_000


def listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def twice(size: int) -> BeforeValidator:
    """Let one value stand for both ends of a range, and one point for both corners of an area."""
    return BeforeValidator(lambda v: listed(v) * 2 if len(listed(v)) == size else v)


def sized(size: int) -> Any:
    return Field(min_length=size, max_length=size)


Id = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.@-]{0,39}$")]
Time = Annotated[float, Field(ge=0, le=MAX_SECONDS)]
Span = Annotated[float, Field(gt=0, le=MAX_SECONDS)]
Milliseconds = Annotated[float, Field(ge=0, le=60_000)]
Metres = Annotated[float, Field(ge=-1e7, le=1e7)]
Waypoint = Annotated[list[Metres], sized(3)]
Point = Annotated[list[Metres], sized(2)]
Share = Annotated[float, Field(ge=0, le=1)]
Decibels = Annotated[float, Field(ge=-200, le=200)]
Rate = Annotated[float, Field(ge=0.001, le=10_000_000)]
Level = Annotated[int, Field(ge=1, le=2**31 - 1)]
Speed = Annotated[float, Field(ge=0, le=1000)]
Percent = Annotated[float, Field(ge=0, le=100)]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)
