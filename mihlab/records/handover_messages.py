"""Sorting frames into the handovers that they belong to, while the run goes on.

A completed handover has its terminal's exchanges from its trigger to its link, and then those that
finish it. Only the latest few are kept for each terminal.
"""

import asyncio
import itertools
import math
from collections import defaultdict, deque
from collections.abc import Callable, Collection, Container
from dataclasses import dataclass, field
from typing import NamedTuple

from mih import DecodeError, decode
from mih.codes import Opcode
from mih.message import MESSAGES, Ack, Fragment
from mihlab.records.recorder import Handover, Recorder
from mihlab.scenario.expectations import Step

MAX_EXCHANGES = 256
_UNFINISHED = 8  # handovers of one terminal that can still get a late response
_TRIGGERS = (
    "Link_Going_Down",
    "Link_Down",
    "Link_Parameters_Report",
    "Link_Detected",
    "MN_HO_Candidate_Query",
)
_COMPLETE = "MN_HO_Complete"
_AFTER_THE_LINK = ("Link_Up", _COMPLETE, "Link_Configure_Thresholds")


class Moment(NamedTuple):
    number: int
    """Orders the frames of one instant."""
    time_s: float


@dataclass(slots=True)
class _Exchange:
    message: str
    transaction: tuple[str, str, int]
    """Source, destination and transaction id."""
    sent: Moment
    answered: Moment | None = None


@dataclass
class Story:
    """A completed handover with its messages."""

    handover: Handover
    exchanges: list[_Exchange]
    cut: bool
    """It had more than ``MAX_EXCHANGES``, and the first are missing."""
    finished: set[str] = field(default_factory=set)

    def messages(self) -> list[tuple[Moment, Step]]:
        sent = [(each.sent, Step(each.message)) for each in self.exchanges]
        answered = [(x.answered, Step(x.message, True)) for x in self.exchanges if x.answered]
        return sorted(sent + answered)

    def finish_with(self, exchange: _Exchange) -> bool:
        """Take an exchange that follows the link, if it is the one of its kind to do so."""
        handover, message = self.handover, exchange.message
        frees = message == "N2N_HO_Complete" and exchange.transaction[1] == handover.from_cell
        leaves = message == "Link_Down" and _COMPLETE not in self.finished  # or the new link ends
        settles = (leaves or message in _AFTER_THE_LINK) and handover.call.end_s is None
        if message in self.finished or not (frees or settles):
            return False
        self.finished.add(message)
        self.exchanges.append(exchange)
        return True


class _Terminal:
    def __init__(self) -> None:
        self.attempts: list[Handover] = []
        """Those that may yet complete. Even a failed one can, on the terminal's word."""
        self.stories = deque[Story]()
        self._loose = deque[_Exchange]()
        self._forgotten_s = -math.inf

    def add(self, exchange: _Exchange) -> None:
        if self.stories and self.stories[-1].finish_with(exchange):
            return
        self._loose.append(exchange)
        if len(self._loose) > MAX_EXCHANGES:
            self._forgotten_s = self._loose.popleft().sent.time_s

    def answer(self, message: str, transaction: tuple[str, str, int], moment: Moment) -> None:
        for exchanges in (self._loose, *(story.exchanges for story in reversed(self.stories))):
            for each in reversed(exchanges):
                if each.transaction == transaction and each.message == message:
                    each.answered = each.answered or moment
                    return

    def catch_up(self) -> None:
        """Start the story of any attempt that has completed since the last frame."""
        completed = [each for each in self.attempts if each.outcome == "completed"]
        self.attempts = [
            each
            for each in self.attempts
            if each.outcome != "completed" and each.call.end_s is None
        ]
        for handover in completed:
            since_s = max(handover.trigger_s or 0.0, handover.call.start_s)
            recent = [each for each in self._loose if each.sent.time_s >= since_s]
            self.stories.append(Story(handover, recent, cut=self._forgotten_s >= since_s))
            # An event during this handover may turn out to be the trigger of the next.
            self._loose = deque(each for each in self._loose if each.message in _TRIGGERS)


class Sorter:
    def __init__(
        self,
        recorder: Recorder,
        terminals: Container[str],
        messages: Collection[str],
        told: Callable[[Story], None],
    ) -> None:
        """Only these terminals and messages are followed. ``told`` gets each story once."""
        self._handovers, self._seen = recorder.handovers, 0
        self._followed, self._told = terminals, told
        names = {number: kind.name.removeprefix("MIH_") for number, kind in MESSAGES.items()}
        self._names = {
            number: name for number, name in names.items() if name in (_COMPLETE, *messages)
        }
        self._terminals = defaultdict[str, _Terminal](_Terminal)
        self._numbers, self._time = itertools.count(), asyncio.get_running_loop().time

    def frame(self, source: str, destination: str, data: bytes, repeat: bool, lost: bool) -> None:
        """A message counts when it is first sent, whatever becomes of that copy."""
        name = self._names.get(int.from_bytes(data[2:4]))
        if name is None or repeat:
            return
        try:
            message = decode(data)
        except DecodeError:  # from another process
            return
        if isinstance(message, Ack) or (isinstance(message, Fragment) and message.number):
            return
        # Between the HOE and a cell, a frame names its terminal.
        concerned = (getattr(message, "terminal", ""), source, destination)
        if id := next((each for each in concerned if each in self._followed), None):
            self._catch_up(terminal := self._terminals[id], keep=_UNFINISHED)
            moment = Moment(next(self._numbers), self._time())
            if message.opcode == Opcode.RESPONSE:
                terminal.answer(name, (destination, source, message.tid), moment)
            else:
                transaction = source, destination, message.tid
                terminal.add(_Exchange(name, transaction, moment))

    def close(self) -> None:
        self._take_attempts()
        for terminal in self._terminals.values():
            self._catch_up(terminal, keep=0)

    def _catch_up(self, terminal: _Terminal, keep: int) -> None:
        self._take_attempts()
        terminal.catch_up()
        while len(terminal.stories) > keep:
            self._told(terminal.stories.popleft())

    def _take_attempts(self) -> None:
        for attempt in self._handovers[self._seen :]:
            if attempt.call.terminal in self._followed:
                self._terminals[attempt.call.terminal].attempts.append(attempt)
        self._seen = len(self._handovers)
