"""When calls arrive. The draws never depend on what became of earlier calls."""

import asyncio
import heapq
from collections.abc import Sequence
from random import Random

from terminals.load import ArrivalRate, Quantile
from terminals.terminal import Terminal


def pick(options: Sequence[float], random: Random) -> float:
    return options[int(random.random() * len(options))]


class PoissonCalls:
    """Poisson arrivals, each given to an idle member."""

    def __init__(
        self,
        members: Sequence[Terminal],
        rates_kbps: Sequence[float],
        *,
        rate: ArrivalRate,
        hold_s: Quantile,
        random: Random,
    ) -> None:
        self.unplaced = 0
        """Arrivals that found every member in a call."""
        self.stopped = False
        self._members, self._rates, self._random = members, rates_kbps, random
        self._next_arrival, self._hold_s = rate.next_arrival, hold_s
        # A member counts as taken until its call would have ended, even if the call was lost.
        # That way two policies give the same calls to the same members.
        # One that has yet to join is taken until it does.
        joins = [max(member.stay[0], 0.0) for member in members]
        self._free = [i for i, until in enumerate(joins) if not until]
        self._taken = sorted((until, i) for i, until in enumerate(joins) if until)

    def start(self, start_s: float, stop_s: float, cut_s: float) -> None:
        """Offer calls from ``start_s`` to ``stop_s``. None lasts beyond ``cut_s``."""
        self._stop_s, self._cut_s = stop_s, cut_s
        self._call_at = asyncio.get_running_loop().call_at
        self._draw_next(start_s)

    def _draw_next(self, time: float) -> None:
        if (time := self._next_arrival(time, self._random.random())) < self._stop_s:
            until = min(time + self._hold_s(self._random.random()), self._cut_s)
            rate, draw = pick(self._rates, self._random), self._random.random()
            self._call_at(time, self._arrive, time, until, rate, draw)

    def _arrive(self, time: float, until: float, rate: float, draw: float) -> None:
        if self.stopped:
            return
        if (member := self._free_member(time, draw)) is not None:
            heapq.heappush(self._taken, (min(until, self._members[member].stay[1]), member))
        # A stand-in is not booked, so it changes nobody's later turn.
        own = self._members[member] if member is not None else None
        if terminal := own if own and own.idle else self._stand_in(time, draw):
            last_s = min(self._cut_s, terminal.stay[1])
            terminal.dial(rate, min(until, last_s), last_s)
        else:
            self.unplaced += 1
        self._draw_next(time)

    def _free_member(self, now: float, draw: float) -> int | None:
        free = self._free
        while self._taken and self._taken[0][0] <= now:
            free.append(heapq.heappop(self._taken)[1])
        while free:
            place = int(draw * len(free))
            free[place], free[-1] = free[-1], free[place]
            if now < self._members[member := free.pop()].stay[1]:
                return member
        return None

    def _stand_in(self, now: float, draw: float) -> Terminal | None:
        """Any idle member: the chosen one's last call was put off, or all count as taken."""
        idle = [x for x in self._members if x.idle and x.stay[0] <= now < x.stay[1]]
        return idle[int(draw * len(idle))] if idle else None
