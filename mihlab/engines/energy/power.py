"""What ``[energy]`` says of each cell.

A cell that is awake draws ``idle_w + load_w * load``, where the load counts headroom and
reservations. One that is down draws nothing. Terminals can measure a sleeping cell and signal
through it, but it neither serves nor interferes.

The defaults are the EARTH model of Auer et al., "How much energy is needed to run a wireless
network?" (2011), as public implementations quote it. As chains * (P0, slope * Pmax, Psleep), a
macro site of three sectors is 6 * (130, 4.7 * 20, 75), a pico cell 2 * (6.8, 4.0 * 0.13, 4.3) and a
femto cell 2 * (4.8, 8.0 * 0.05, 2.9).
"""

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
