"""The keys of ``[[layouts]]``, each of which stands for many cells."""

from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import BeforeValidator, Field, PrivateAttr, create_model

from mihlab.scenario.cells import CellTable
from mihlab.scenario.datafile import DataFile, FileName
from mihlab.scenario.table import MAX_CELLS, Id, Metres, Point, Table, listed, sized

Radio = Literal["LTE", "NR", "UMTS", "GSM", "CDMA"]
Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=180)]
CELL_KEYS = tuple(key for key in CellTable.model_fields if key not in ("id", "position"))
"""Those that a layout hands on to each of its cells."""

if TYPE_CHECKING:
    _CellKeys = DataFile
else:
    _CellKeys = create_model(
        "_CellKeys",
        __base__=DataFile,
        **{k: (CellTable.model_fields[k].rebuild_annotation() | None, None) for k in CELL_KEYS},
    )


class Box(Table):
    south: Latitude
    west: Longitude
    north: Latitude
    east: Longitude


class Layout(_CellKeys):
    id: Id
    shape: Literal["hexagonal", "grid", "random"] | None = None
    area: Annotated[list[Metres], sized(4)] | None = None
    spacing_m: Annotated[float, Field(ge=1, le=1e6)] | None = None
    rings: Annotated[int, Field(ge=0, le=1000)] | None = None
    wrap_around: bool | None = None
    position: Point | None = None
    count: Annotated[int, Field(ge=1, le=MAX_CELLS)] | None = None
    file: FileName | None = None
    box: Box | None = None
    radios: Annotated[list[Radio], Field(min_length=1), BeforeValidator(listed)] | None = None
    operators: Annotated[list[str], Field(min_length=1), BeforeValidator(listed)] | None = None

    _outcome: str = PrivateAttr("")

    @property
    def outcome(self) -> str:
        """What it came to, in words."""
        return self._outcome

    def record(self, outcome: str) -> None:
        self._outcome = outcome
