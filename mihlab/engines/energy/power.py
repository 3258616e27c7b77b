"""What ``[energy]`` says of each cell."""

from mihlab.scenario.cells import CellTable
from mihlab.scenario.energy import Kind, Power
from mihlab.scenario.model import Scenario


def powers(scenario: Scenario) -> dict[str, Power]:
    return {cell.id: getattr(scenario.energy, _kind(cell)) for cell in scenario.cells}


def sleepers(scenario: Scenario) -> frozenset[str]:
    """The cells that may sleep."""
    tiers = scenario.energy.tiers if scenario.energy else []
    return frozenset(cell.id for cell in scenario.cells if _kind(cell) in tiers)


def _kind(cell: CellTable) -> Kind:
    return "wifi" if cell.tech == "wifi" else cell.tier or "macro"
