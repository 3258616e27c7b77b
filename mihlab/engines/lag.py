"""How far a run on the wall clock fell behind, and whether that cost any call."""

import asyncio
from bisect import bisect_left
from collections.abc import Hashable

from mihlab.engines.runner import Run
from mihlab.records.result import Result
from mihlab.scenario.timing import timing
from terminals.calls import Call

_UNSERVED = ("", "coverage-lost", "link-failed", "cell-failed")
"""The causes, beside a timeout, of a loss that help in time might have prevented."""
_MAX_AWAITED = 2**17


class _Spells:
    """The stretches of time in which something was later than a limit."""

    def __init__(self, limit_s: float) -> None:
        self._limit_s = limit_s
        self._starts: list[float] = []
        self._ends: list[float] = []

    def add(self, due: float, now: float, late_s: float) -> None:
        if late_s > self._limit_s:
            while self._ends and self._ends[-1] >= due:
                due = min(due, self._starts.pop())
                self._ends.pop()
            self._starts.append(due)
            self._ends.append(now)

    def touch(self, start: float, end: float) -> bool:
        n = bisect_left(self._ends, start)
        return n < len(self._ends) and self._starts[n] <= end


class Lag:
    """It watches this process's timers, and the time that frames spend beyond its sockets."""

    def __init__(self, run: Run) -> None:
        self._run, self._loop = run, asyncio.get_running_loop()
        self._timing = times = timing(run.scenario)
        self._late, self._very_late = _Spells(times.retransmit_s), _Spells(times.give_up_s)
        self._worst_s = 0.0
        self._awaited: dict[Hashable, tuple[float, float]] = {}
        """When each frame was first and last sent."""
        self._losses: list[tuple[_Spells, float, float]] = []
        run.recorder.on_call_ended.append(self._call_ended)

    def sent(self, key: Hashable) -> None:
        if len(self._awaited) >= _MAX_AWAITED:
            self._awaited.clear()
        now = self._loop.time()
        first_s = self._awaited.get(key, (now, now))[0]
        self._awaited[key] = first_s if now - first_s < self._timing.give_up_s else now, now

    def came(self, key: Hashable, allowed_s: float = 0.0) -> None:
        """Lateness counts from the last copy, since those before it may have been lost."""
        if sent := self._awaited.pop(key, None):
            self._note(sent[0], self._loop.time() - sent[1] - allowed_s)

    @property
    def in_doubt(self) -> bool:
        """Calls were lost, and some frames have had no answer: a peer is dead, or far behind."""
        return bool(self._losses and self._awaited)

    async def run(self) -> Result:
        self._beat(self._loop.time())
        try:
            return await self._run.run()
        finally:
            self._timer.cancel()

    def judge(self, result: Result) -> Result:
        """Add a warning if the run lagged, and a violation if calls paid for that."""
        behind = f"up to {self._worst_s * 1000:,.0f} ms of scenario time behind"
        if self._worst_s > self._timing.retransmit_s / 4:
            result.summary["warnings"].append(
                f"the machine fell {behind}, which adds to latencies and retransmissions; "
                "lower --speed"
            )
        if lost := [end for spells, start, end in self._losses if spells.touch(start, end)]:
            detail = (
                f"calls timed out while the run was {behind} ({len(lost):,} lost); lower --speed"
            )
            violation = {"time_s": round(lost[0], 6), "invariant": "real-time", "detail": detail}
            result.summary["violations"].append(violation)
        return result

    def _beat(self, due: float) -> None:
        self._note(due, self._loop.time() - due)
        due = self._loop.time() + self._timing.retransmit_s
        self._timer = self._loop.call_at(due, self._beat, due)

    def _note(self, due: float, late_s: float) -> None:
        self._worst_s = max(self._worst_s, late_s)
        for spells in (self._late, self._very_late):
            spells.add(due, self._loop.time(), late_s)

    def _call_ended(self, call: Call) -> None:
        """A loss can have other causes than a timeout can, so it takes more lag to be blamed."""
        if call.cause == "timeout" or (call.outcome != "completed" and call.cause in _UNSERVED):
            spells = self._late if call.cause == "timeout" else self._very_late
            before_s = self._timing.call_timeout_s + self._timing.going_down_s
            self._losses.append((spells, (call.end_s or 0.0) - before_s, self._loop.time()))
