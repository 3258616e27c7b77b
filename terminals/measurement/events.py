"""Events A1 to A5, B1 and B2 of TS 38.331 5.5.4, with a timer for each terminal and neighbour."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, get_args

import numpy as np

from networks.jit import FLOAT, array, kernel
from networks.radio import Bools, Floats, Ints
from networks.reports import MAX_EVENTS, Event, Tech

_TECHS = get_args(Tech)
_TIE_S = 1e-9
_RULE = np.dtype(
    [
        *((name, np.float64) for name in ("above", "below", "neighbour", "offset")),
        *((name, np.float64) for name in ("hysteresis", "time_to_trigger")),
        *((name, np.int64) for name in ("tech", "own", "other_tech", "on_leave")),
    ]
)
"""Every event in one form. A bound that it lacks is infinite, and any technology is -1."""


class Events:
    """Arrays go by terminal, event and slot of its links."""

    def __init__(
        self, count: int, width: int, techs: Sequence[Tech], offsets_db: Floats, repeat_s: float
    ) -> None:
        """``techs`` and ``offsets_db`` go by cell."""
        self.known: list[Event] = []
        self._cells = np.array([_TECHS.index(each) for each in techs]), offsets_db
        self._repeat_s, self._rules = repeat_s, np.zeros(0, dtype=_RULE)
        self._armed = np.zeros(count, dtype=np.int64)
        """A bit for each of ``known``."""
        self._triggered = np.zeros((count, 0, width), dtype=np.bool_)
        self._flips_s = np.zeros((count, 0, width))
        """When a cell enters the triggered ones or leaves them, if its condition goes on."""
        self._repeats_s, self._next_s = np.zeros((count, 0)), np.full(count, np.inf)
        self._reports = np.zeros(count, dtype=np.int64)

    def arm(self, row: int, events: Sequence[Event]) -> bool:
        """In place of those that a terminal had. False if all together would be too many."""
        new = [each for each in dict.fromkeys(events) if each not in self.known]
        if len(self.known) + len(new) > 2 * MAX_EVENTS:
            return False
        if new:
            self.known += new
            self._rules = np.array(list(map(_rule, self.known)), dtype=_RULE)
            more = (0, 0), (0, len(new)), (0, 0)
            self._triggered = np.pad(self._triggered, more)
            self._flips_s = np.pad(self._flips_s, more, constant_values=np.inf)
            self._repeats_s = np.pad(self._repeats_s, more[:2], constant_values=np.inf)
        if (armed := sum({1 << self.known.index(x) for x in events})) != self._armed[row]:
            self._armed[row] = armed
            self.reset(row)
        return True

    def reset(self, row: int) -> None:
        """For a new serving cell."""
        self._triggered[row] = False
        self._flips_s[row] = self._repeats_s[row] = self._next_s[row] = math.inf

    def forget(self, rows: Ints, slots: Ints) -> None:
        self._triggered[rows, :, slots], self._flips_s[rows, :, slots] = False, np.inf

    def judge(
        self, now: float, rows: Ints, own: Ints, near: Ints, rsrp_dbm: Floats, heard: Bools
    ) -> None:
        """New filtered values have come. ``own`` has each of the rows' serving slots."""
        state = self._armed, self._triggered, self._flips_s, self._repeats_s, self._next_s
        _judge(self._rules, *state, *self._cells, now, rows, own, near, rsrp_dbm, heard)

    @property
    def next_s(self) -> float:
        """When ``reports`` is next due."""
        return float(self._next_s.min(initial=np.inf))

    def reports(self, now: float) -> Iterator[tuple[int, Event]]:
        """The terminals that have something to report. One that is reset meanwhile has no more."""
        state = self._triggered, self._flips_s, self._repeats_s, self._next_s
        _fire(self._rules, *state, self._repeat_s, now, self._reports)
        for row in self._reports.nonzero()[0].tolist():
            bits = self._reports.item(row)
            yield from ((row, x) for i, x in enumerate(self.known) if bits >> i & 1)

    def triggered(self, row: int) -> Iterator[tuple[Event, int]]:
        """Each with a slot."""
        events, slots = self._triggered[row].nonzero()
        return zip(map(self.known.__getitem__, events.tolist()), slots.tolist(), strict=True)


def _rule(event: Event) -> tuple[float, ...]:
    name = event.name
    return (
        event.threshold_dbm if name == "a1" else -math.inf,
        event.threshold_dbm if name in ("a2", "a5", "b2") else math.inf,
        event.neighbour_dbm if name in ("a4", "a5", "b1", "b2") else -math.inf,
        event.offset_db if name == "a3" else -math.inf,
        event.hysteresis_db,
        event.time_to_trigger_s,
        _TECHS.index(event.tech) if event.tech else -1,
        name in ("a1", "a2"),
        name in ("b1", "b2"),
        event.prepares,
    )


_INTS, _FLOATS = array(np.int64), array(np.float64)
_STATE = array(np.bool_, 3), array(np.float64, 3), array(np.float64, 2), _FLOATS


@kernel(
    array(_RULE), _INTS, *_STATE, _INTS, _FLOATS,
    FLOAT, _INTS, _INTS, array(np.int64, 2), array(np.float64, 2), array(np.bool_, 2),
    allocates=False,
)  # fmt: skip
def _judge(
    rules: Any, armed: Any, triggered: Any, flips_s: Any, repeats_s: Any, next_s: Any,
    techs: Any, offsets_db: Any,
    now: float, rows: Any, own: Any, near: Any, rsrp_dbm: Any, heard: Any,
) -> None:  # fmt: skip
    for k in range(len(rows)):
        row, soonest = rows[k], math.inf
        listed = row if len(near) > 1 else 0
        serving, serving_dbm = near[listed, own[k]], rsrp_dbm[row, own[k]]
        for e in range(len(rules)):
            if not armed[row] >> e & 1:
                continue
            rule = rules[e]
            # An event enters when all its margins exceed the hysteresis, and leaves likewise.
            of_serving = min(serving_dbm - rule["above"], rule["below"] - serving_dbm)
            bar = max(rule["neighbour"], serving_dbm + offsets_db[serving] + rule["offset"])
            for slot in range(near.shape[1]):
                cell, margin = near[listed, slot], -math.inf
                if (heard[row, slot] or slot == own[k]) and rule["tech"] in (-1, techs[cell]):
                    if slot == own[k]:
                        margin = of_serving if rule["own"] else margin
                    elif not rule["own"] and (techs[cell] != techs[serving]) == rule["other_tech"]:
                        margin = min(of_serving, rsrp_dbm[row, slot] + offsets_db[cell] - bar)
                if (-margin if triggered[row, e, slot] else margin) > rule["hysteresis"]:
                    due = min(flips_s[row, e, slot], now + rule["time_to_trigger"])
                    flips_s[row, e, slot], soonest = due, min(soonest, due)
                else:
                    flips_s[row, e, slot] = math.inf
            soonest = min(soonest, repeats_s[row, e])
        next_s[row] = soonest


@kernel(array(_RULE), *_STATE, FLOAT, FLOAT, _INTS, allocates=False)
def _fire(
    rules: Any, triggered: Any, flips_s: Any, repeats_s: Any, next_s: Any,
    repeat_s: float, now: float, reports: Any,
) -> None:  # fmt: skip
    for row in range(len(next_s)):
        reports[row], soonest = 0, math.inf
        if next_s[row] > now + _TIE_S:
            continue
        for e in range(len(rules)):
            entered, left, holds = False, False, False
            for slot in range(triggered.shape[2]):
                if flips_s[row, e, slot] <= now + _TIE_S:
                    left |= triggered[row, e, slot]
                    entered |= not triggered[row, e, slot]
                    triggered[row, e, slot] = not triggered[row, e, slot]
                    flips_s[row, e, slot] = math.inf
                holds |= triggered[row, e, slot]
                soonest = min(soonest, flips_s[row, e, slot])
            repeats = repeats_s[row, e] <= now + _TIE_S
            if entered or (repeats and holds) or ((left or repeats) and rules[e]["on_leave"]):
                reports[row] |= 1 << e
                repeats_s[row, e] = now + repeat_s
            if not holds:
                repeats_s[row, e] = math.inf
            soonest = min(soonest, repeats_s[row, e])
        next_s[row] = soonest
