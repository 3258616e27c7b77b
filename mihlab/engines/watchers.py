"""What looks on during a run."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from mihlab.engines.stage.radio_side import RadioSide
from mihlab.records.archive import Keep
from mihlab.records.recorder import Recorder
from mihlab.records.result import Result
from mihlab.scenario.model import Scenario

if TYPE_CHECKING:
    from mihlab.records.trace.writer import TraceWriter

Progress = Callable[[float], None]
"""Called with the scenario time that has passed."""


class Stage(NamedTuple):
    scenario: Scenario
    radio: RadioSide
    recorder: Recorder


class Watcher:
    """It must change nothing, so that a run's results do not depend on who watches."""

    def begin(self, stage: Stage) -> None:
        """The entities exist, and no frame has been sent."""

    def sample(self, now: float) -> None:
        """At even intervals, and once more when the scenario's time is up."""


class Extension(Watcher):
    """A watcher that has figures of its own."""

    def amend(self, result: Result) -> None:
        """Add keys to the summary and columns to the tables, before expectations are judged."""


@dataclass(frozen=True)
class Taps:
    trace: "TraceWriter | None" = None
    progress: Progress | None = None
    watchers: Sequence[Watcher] = ()
    keep: Keep = "disk"
