"""How an HOE is set up, and what it tells an observer."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, Protocol

from hoe.decide.board import Board
from hoe.decide.situation import Rules
from hoe.execute.answers import Ranker
from hoe.execute.outcomes import Outcomes
from hoe.view.explanation import Decision
from hoe.view.foresight import Interference
from hoe.view.outlook import Outlook, Ranking
from hoe.view.state import Call
from networks.ledger import CallKey
from networks.quota import Policy
from networks.reports import Event, Shortcut, Watch

Gather = Callable[[Outlook, Sequence[Call]], dict[Call, int]]
"""Gives the calls that should move, and the cell of each."""


@dataclass(frozen=True)
class Saving:
    cells: frozenset[str]
    """Those that may sleep."""
    interval_s: float
    settle_s: float
    """How long a round waits for its handovers."""
    gather: Gather | None
    """Without it, only cells that are empty already sleep."""


@dataclass(frozen=True)
class Settings:
    saving: Saving | None
    rules: Rules
    policy: Policy
    ranking: Ranking
    decide: Callable[[Outlook, Sequence[Call]], Board] | None
    """What takes the flowchart's place."""
    interference: Interference | None
    efficiency_drop_pct: float
    stale_after_s: float
    neighbourhood_cells: int
    attach_timeout_s: float
    infoserver: str
    initiator: Literal["network", "terminal"]
    link_detected: bool
    report_period_ms: int
    shortcuts: frozenset[Shortcut]
    events: Sequence[Event] = ()
    links_fail: bool = False
    """By their SINR, so that a command can be lost for good."""
    preparation_s: float = 0.0
    """From the start of a handover to its command."""
    most_prepared: int = 0
    """The conditional targets of one call."""
    ranker: Ranker | None = None
    outcomes: Outcomes[Any] | None = None
    """For a plug-in that wants to hear them."""
    ignored: frozenset[str] | None = None
    """If a plug-in has chosen its triggers, the reasons that start no decision."""

    @cached_property
    def watch(self) -> Watch:
        """The flowchart leaves a call on a cell that, with its bonus, is the best in every way."""
        special = self.ranking.baseline or self.decide or self.saving or self.ignored is not None
        plain = self.rules.strategy == "flowchart" and not special
        quiet = plain and "unrivalled-links" in self.shortcuts
        return Watch(1 - self.efficiency_drop_pct / 100, quiet, self.rules.stickiness)


@dataclass
class Attempt:
    """One try at attaching a call to a cell."""

    number: int
    terminal: str
    call: int
    target: str
    reason: str
    trigger_s: float
    break_first: bool = False
    initiator: str = "network"
    outcome: Literal["", "completed", "failed", "cancelled"] = ""
    cause: str = ""


class Observer(Protocol):
    def decided(
        self,
        solver_calls: int,
        since_s: float,
        orders: Sequence[tuple[CallKey, str, int]],
        waits: Mapping[CallKey, tuple[str, int]],
        explain: Callable[[], Decision],
    ) -> None:
        """``orders`` give each call's cell, or "", and its units. ``since_s`` is the first trigger.

        ``waits`` are the same for those that are to wait for a cell.
        ``explain`` takes time, and must be called now or never.
        """

    def attempt_started(self, attempt: Attempt) -> None: ...

    def attempt_ended(self, attempt: Attempt) -> None: ...
