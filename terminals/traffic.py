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
        self._until = [max(member.stay[0], 0.0) for member in members]
        self._free = [i for i, until in enumerate(self._until) if not until]
        self._taken = sorted((until, i) for i, until in enumerate(self._until) if until)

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
        if (member := self._idle_member(time, draw)) is None:
            self.unplaced += 1
        else:
            last_s = min(self._cut_s, self._members[member].stay[1])
            until = self._until[member] = min(until, last_s)
            heapq.heappush(self._taken, (until, member))
            self._members[member].dial(rate, until, last_s)
        self._draw_next(time)

    def _idle_member(self, now: float, draw: float) -> int | None:
        free, members = self._free, self._members
        busy = []
        while self._taken and self._taken[0][0] <= now:
            until, member = entry = heapq.heappop(self._taken)
            if until == self._until[member]:
                if members[member].idle:
                    free.append(member)
                else:  # its call was put off, or it hangs up within this very instant
                    busy.append(entry)
        for entry in busy:
            heapq.heappush(self._taken, entry)
        while free:
            place = int(draw * len(free))
            free[place], free[-1] = free[-1], free[place]
            if now < members[member := free.pop()].stay[1]:
                return member
        lost = [i for i, m in enumerate(members) if m.idle and m.stay[0] <= now < m.stay[1]]
        return lost[int(draw * len(lost))] if lost else None
