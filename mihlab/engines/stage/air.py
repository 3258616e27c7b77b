"""A scenario's cells as the radio model takes them."""

from mihlab.scenario.model import Scenario
from mihlab.support.streams import stream
from networks.field import Field
from networks.radio import CellSpec, Floats, RadioMap
from networks.shadowing import Shadows


def cell_specs(scenario: Scenario) -> list[CellSpec]:
    return [cell.spec(scenario.radio) for cell in scenario.cells]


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
