"""The keys that answer questions about a trace or a list of cells."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field
from pydantic_core import PydanticCustomError

from mihlab.scenario.inputs.coordinates import Coordinates
from mihlab.scenario.inputs.tracks import Options
from mihlab.scenario.table import Table


def _column(value: Any) -> Any:
    if isinstance(value, str) or (type(value) is int and value >= 1):
        return value
    raise PydanticCustomError("misplaced", "this is no column: give its name, or its number from 1")


FileName = Annotated[str, Field(max_length=4096)]


class DataFile(Table):
    coordinates: Coordinates | None = None
    decimal: Literal[".", ","] | None = None
    columns: dict[str, Annotated[str | int, BeforeValidator(_column)]] | None = None

    def options(self) -> Options:
        columns = tuple((self.columns or {}).items())
        return Options(coordinates=self.coordinates, decimal=self.decimal, columns=columns)
