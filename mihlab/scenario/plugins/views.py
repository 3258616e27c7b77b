"""What a plug-in is shown. These names are public: add, and never rename."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from numpy.random import Generator

    from hoe.execute.outcomes import Result


@dataclass(frozen=True, kw_only=True)
class Link:
    """A cell that covers a call's terminal."""

    cell: str
    profit: float
    units: int
    """What the call needs there. Headroom is added afterwards, from what is left."""
    signal_dbm: float
    fading: bool
    """The terminal is about to leave the cell."""
    asleep: bool = False
    sinr_db: float = math.nan
    rsrp_dbm: float = math.nan
    """For Wi-Fi, the RSSI."""
    rate_kbps: float = math.nan
    """What it would carry with all units of the cell."""
    power_mw: float = math.nan
    """What the terminal would consume at the call's rate."""


@dataclass(frozen=True, kw_only=True)
class Call:
    terminal: str
    level: int
    rate_kbps: float
    cell: str | None
    units: int
    """What it holds on that cell."""
    new: bool
    """It has not had a link yet."""
    trigger: str | None
    may_preempt: bool
    preemptable: bool
    links: tuple[Link, ...]
    """The most profitable first."""
    position: tuple[float, float] | None = None
    """None only from a terminal of another make, which does not tell."""
    speed_mps: float = 0.0
    heading_deg: float | None = None
    """A compass bearing. None at rest."""
    battery_pct: float | None = None
    time_on_cell_s: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Cell:
    id: str
    tech: str
    capacity_units: int
    free_units: int
    """What the call in question may take without displacing any: its own units included, and the
    scenario's reserve, guard and caps taken off."""
    calls: tuple[Call, ...]
    """The others on it, oldest first."""
    victims: tuple[Call, ...]
    """Those that the flowchart would displace for the call; none if it fits, or if it may not."""


Cells = Mapping[str, Cell]


@dataclass(frozen=True, kw_only=True)
class Context:
    time_s: float
    rng: "Generator"
    """The plug-in's own, seeded from the scenario."""
    params: Mapping[str, Any]


@dataclass(frozen=True, kw_only=True)
class Outcome:
    call: Call
    """The very object that the plug-in was last asked about."""
    result: "Result"
    cell: str | None
    cause: str
    displaced: int
    """How many calls had to make room for it in that decision."""
