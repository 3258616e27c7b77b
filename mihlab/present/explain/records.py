"""What a story is made from, and what it is made of."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from mihlab.present.explain.reasoning import Reasoning
from mihlab.present.explain.setting import Setting
from mihlab.records.trace import trace_pb2 as pb
from mihlab.records.trace.events import Event, Frame, concerned


class Entry(NamedTuple):
    """An event, with its place among all that were read."""

    place: int
    time_s: float
    what: Frame | Reasoning | str


class Sent(NamedTuple):
    place: int
    time_s: float
    frame: Frame


class Attempt(NamedTuple):
    """A row of handovers.csv."""

    call: int
    origin: str
    target: str
    trigger: str
    start_s: float
    end_s: float
    outcome: str
    cause: str
    latency_ms: float | None
    interruption_ms: float | None
    break_first: bool
    number: int

    @classmethod
    def of(cls, row: Mapping[str, Any]) -> "Attempt":
        figures = (row[key] for key in ("start_s", "end_s", "latency_ms", "interruption_ms"))
        start_s, end_s, *spans = (None if each in (None, "") else float(each) for each in figures)
        times = start_s or end_s or 0.0, end_s or start_s or 0.0
        cells, ending = (row["from_cell"], row["to_cell"]), (row["outcome"], row["cause"])
        last = bool(int(row["break_first"])), int(row["attempt"])
        return cls(
            int(row["call"]), *cells, row["trigger"], *times, *ending, spans[0], spans[1], *last
        )


@dataclass
class Episode:
    place: int
    time_s: float
    kind: str
    """One of served, moved, stayed, unfinished, failed, lost and ended."""
    headline: str
    trigger: str = ""
    options: list[pb.Option] = field(default_factory=list)
    chosen: str = ""
    steps: list[str] = field(default_factory=list)
    outcome: list[str] = field(default_factory=list)
    others: str = ""
    since_s: float = float("inf")
    until_s: float = 0.0
    frames: list[Sent] = field(default_factory=list)
    attempt: int | None = None
    open: bool = False
    """The events ended before its outcome."""

    def __post_init__(self) -> None:
        self.since_s, self.until_s = min(self.since_s, self.time_s), self.time_s

    def conclude(self, time_s: float, kind: str, headline: str, text: str) -> None:
        self.kind, self.headline, self.until_s = kind, headline, max(self.until_s, time_s)
        self.outcome.append(text)

    def candidates(self, setting: Setting) -> Iterator[tuple[str, ...]]:
        """Each one's cell, profit, signal, needed and free units, and a remark."""
        leaving = "about to leave coverage" + ", so ranked last" * setting.fading_last
        for option in self.options:
            remarks = {
                "chosen": option.cell == self.chosen,
                leaving: option.fading and option.profit > 0,
                "asleep, so its profit is scaled down": option.asleep,
                "ruled out: silent, or failed too often": option.profit == 0,
            }
            yield (
                option.cell,
                _profit(option.profit),
                f"{option.signal_dbm:.1f} dBm",
                f"{option.needed_units:,}",
                f"{option.free_units:,}",
                "; ".join(text for text, applies in remarks.items() if applies),
            )


def _profit(profit: float) -> str:
    if 0 < profit < 1e-4:  # as that of a link that is about to end
        return "~0"
    return f"{profit:,.2f}" if profit >= 1 else f"{profit:.3g}"


def entries(
    events: Iterable[Event], setting: Setting, terminals: Collection[str]
) -> Iterator[tuple[Entry, list[str]]]:
    """Each event, and which of the terminals it is about."""
    for place, event in enumerate(events):
        what: Frame | Reasoning | str
        if isinstance(event, Frame):
            what, about = event, concerned(event)
        elif isinstance(event.what, pb.Decision):
            what = Reasoning(event.what, setting)
            about = what.terminals
        else:
            what, about = getattr(event.what, "text", ""), [event.entity]
        ours = [id for id in dict.fromkeys(about) if id in terminals]
        yield Entry(place, event.time_s, what), ours
