"""What a policy plug-in is shown. These names are public: add, and never rename."""

from collections.abc import Mapping
from dataclasses import dataclass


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
