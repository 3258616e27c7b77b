"""A scenario's cells as the radio model takes them."""

from typing import Any

from mihlab.scenario.cells import CellTable, RadioTable
from mihlab.scenario.model import Scenario
from mihlab.support.streams import stream
from networks.field import Field
from networks.radio import PAPER, CellSpec, Floats, RadioMap
from networks.shadowing import Shadows


def cell_specs(scenario: Scenario) -> list[CellSpec]:
    return [_spec(cell, scenario.radio) for cell in scenario.cells]


def _spec(cell: CellTable, radio: RadioTable) -> CellSpec:
    settings: dict[str, Any] = PAPER[cell.tech] | cell.model_dump(exclude_none=True)
    settings["position"] = tuple(cell.position)
    if cell.tech == "lte":
        settings |= {"rate": radio.rate, "min_tbs_index": radio.min_tbs_index}
    return CellSpec(**settings)


def build_field(scenario: Scenario, positions: Floats, terminals: list[str]) -> Field:
    """``terminals`` names the rows of ``positions``."""
    radio = RadioMap(cell_specs(scenario))
    if not radio.random:
        return Field(radio, positions)

    def keys(ids: list[str]) -> list[int]:
        return [int(stream(scenario.seed, "shadowing", id).random() * 2**53) for id in ids]

    cells = keys([cell.id for cell in scenario.cells])
    shadows = Shadows(keys(terminals), cells, positions, scenario.radio.correlation_m)
    return Field(radio, positions, shadows)
