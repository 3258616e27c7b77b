"""A call as its terminal lived it."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Protocol

Outcome = Literal["active", "completed", "abandoned", "blocked", "dropped"]


@dataclass(slots=True, eq=False)
class Call:
    terminal: str
    number: int
    level: int
    rate_kbps: float
    retry: int
    """How many tries of the same demand came before."""
    start_s: float
    wanted_until_s: float
    """When its user hangs up, or tries again. Barring and waiting put that off."""
    connected_s: float | None = None
    end_s: float | None = None
    outcome: Outcome = "active"
    cause: str = ""
    displaced_by: str = ""
    cell: str = ""
    """The cell that served it last."""
    interruption_s: float = 0.0
    earlier_levels: tuple[tuple[float, int], ...] = ()
    """Until when it had which level, before its present one."""
    barrings: int = 0
    """How often access barring held it back."""
    barred_s: float = 0.0
    wait_s: float | None = None
    """Its time in a queue, until it was admitted or gave up. None if it was never in one."""
    degraded_s: float = 0.0
    """Its time below its full rate, after the warm-up."""
    missed_kbit: float = 0.0
    """What that cost it."""
    hold_s: float = field(init=False)
    """How long its user meant to stay on, whatever became of it. Infinite if to the end."""

    key: tuple[str, int] = field(init=False)

    def __post_init__(self) -> None:
        self.hold_s, self.key = self.wanted_until_s - self.start_s, (self.terminal, self.number)

    @property
    def lost(self) -> bool:
        return self.outcome in ("blocked", "dropped")

    def level_at(self, time_s: float) -> int:
        return next((k for until_s, k in self.earlier_levels if time_s < until_s), self.level)


class Command(NamedTuple):
    """What a terminal knows of the attach that it carries out."""

    attempt: int = 0
    trigger: str = ""
    trigger_s: float = 0.0
    initiator: str = "network"
    breaks: bool = False
    """It has left its cell for it."""


FailureCause = Literal["t310", "command-lost", "t304", "cell-failed"]


@dataclass(slots=True, eq=False)
class Failure:
    """A radio link failure."""

    call: Call
    time_s: float
    cell: str
    cause: FailureCause
    sinr_db: float | None
    """Of the target, if it has one."""
    target: str
    """That it could not reach within T304."""
    found: str | None = None
    """The best cell that its search found; empty if there was none, and None until then."""


class CallObserver(Protocol):
    def note(self, entity: str, text: str) -> None: ...

    def link_failed(self, failure: Failure) -> None: ...

    def condition_met(self, call: Call, cell: str, command: Command) -> None:
        """The call's terminal sets out for a prepared target."""

    def attach_failed(self, call: Call, command: Command) -> None: ...

    def call_started(self, call: Call) -> None: ...

    def call_held_back(self, call: Call) -> None:
        """It has been barred for a time; or, if it has a ``wait_s``, put in a queue."""

    def call_linked(self, call: Call, cell: str, command: Command, interruption_s: float) -> None:
        """The call is about to be served by ``cell``; ``call.cell`` is still the one before."""

    def call_turned_away(self, call: Call, cell: str, command: Command) -> None:
        """The call is about to be dropped, since the cell that it had to move to is full."""

    def call_ended(self, call: Call) -> None: ...
