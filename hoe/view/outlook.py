"""The HOE's view as one decision sees it: the profit of each link, and what each cell will hold."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from operator import itemgetter
from typing import Any, Literal, NamedTuple, cast

import numpy as np

from hoe.decide import profit as paper
from hoe.decide.arrays import NONE
from hoe.decide.profit import Number
from hoe.decide.situation import Claim, Option, Table
from hoe.view.neighbourhood import Neighbourhoods
from hoe.view.state import Call, Cell, View
from networks.ledger import CallKey, Ledger
from networks.reports import Measurement, Measurements

MAX_SETBACKS = 8
"""Failed attempts at one cell, after which a call looks elsewhere."""
SETTLING_S = 10.0
"""For so long after a handover, a call is moved for others only if one would be lost."""

_LAST_RESORT = 1e-12  # per second of coverage left, so below any lasting link's profit
_WORTH_WAKING = 1e-4  # so that a sleeping cell ranks below those that are awake
_TIER_DB = 1e6  # beyond any difference in signal
_PROFIT = itemgetter(Option._fields.index("profit"))
_new = tuple.__new__  # in half the time of calling a NamedTuple


class Ranking(NamedTuple):
    """How a call's cells are valued."""

    desirability: paper.Desirability
    stickiness: float
    baseline: Literal["strongest-signal", "wifi-first", "a3"] | None
    """What orders them in place of profit."""
    hysteresis_db: float


class Outlook:
    """A ``Situation``. It works out only what it is asked, and notes what that rests on."""

    scores: Callable[[Call, Sequence[Option]], Mapping[int, float] | None] | None = None
    """A ranker's, by cell. They order a call's options in place of profit."""

    def __init__(self, view: View, ranking: Ranking, areas: Neighbourhoods, now: float) -> None:
        self.view, self.claims = view, view.by_key
        self.consulted_cells: dict[int, None] = {}
        self.consulted_calls: dict[Call, None] = {}
        self._ranking, self._areas, self.now = ranking, areas, now
        self._options: dict[Claim, list[Option]] = {}
        self._bests: dict[int, tuple[float, float]] = {}
        self._changes = view.bests.changes

    @property
    def outdated(self) -> bool:
        """A call that was read from the present has changed its level's best since."""
        bests = self.view.bests
        return bests.changes != self._changes and any(
            bests.of(k) != used for k, used in self._bests.items()
        )

    def consult(self, calls: Collection[Call]) -> None:
        if self.view.present:
            self.view.present.read_calls(calls)
        else:
            self.consulted_calls.update(dict.fromkeys(calls))

    def ledger(self, cell: int) -> Ledger:
        self.consulted_cells[cell] = None
        return self.view.planned(self.view.cells[cell])

    def needs(self, cell: int) -> Mapping[CallKey, int]:
        own, present = self.view.cells[cell], self.view.present
        return self.view.planned(own).needs if present and present.read_needs(own) else {}

    def options(self, claim: Claim) -> Sequence[Option]:
        if (options := self._options.get(claim)) is not None:
            return options
        call = self.claims[claim.key]
        options = self._options[claim] = self.by_profit(call)
        if self._ranking.baseline:
            options.sort(key=partial(self._rank, call), reverse=True)
        elif self.scores and options and (scores := self.scores(call, options)):
            cells = self.view.cells  # as with the baselines, ending links and sleepers go last
            options.sort(key=lambda x: (x.fading, cells[x.cell].asleep, -scores[x.cell]))
        return options

    def by_profit(self, call: Call) -> list[Option]:
        self.consult((call,))
        cells, options = self.view.cells, []
        quality, thrift = self._bests.get(call.level) or self._best(call.level)
        weight, rate, goal = call.signal_weight, call.rate_kbps, call.goal
        for n, link in self.links(call).items():
            cell = cells[n]
            if (cell.reachable and not call.setbacks) or not self._ruled_out(call, n):
                _, _, own_quality, power_mw, need, grant, fading_s, _, _, _ = link
                profit = paper.weighed(own_quality / quality, 1 / power_mw / thrift, weight, rate)
                if fading_s or cell.asleep or n == goal:
                    profit = self._profit(profit, fading_s * rate, cell.asleep, n == goal)
                if n == call.cell and not call.starved:  # then the cell has kept up with the link
                    need = cell.ledger.needs.get(call.key, need)
                options.append(_new(Option, (n, need, grant, profit, fading_s > 0)))
        if len(options) > 1:
            options.sort(key=_PROFIT, reverse=True)
            if len({*map(_PROFIT, options)}) < len(options):
                options.sort(key=partial(self._rank, call), reverse=True)
        return options

    def links(self, call: Call) -> Mapping[int, Measurement]:
        return call.links

    def table(self, claims: Sequence[Claim]) -> Table:
        calls, view = cast("Sequence[Call]", claims), self.view
        rows, heard, quality, power_mw, need, fading_s = self._measurements(calls)
        goals = np.array([call.goal for call in calls])
        rate = np.array([call.rate_kbps for call in calls])[rows]
        weight = np.array([call.signal_weight for call in calls])[rows]
        named = {*np.bincount(heard).nonzero()[0].tolist(), *goals.tolist()} - {NONE}
        cells = [view.cells[n] for n in sorted(named) or [0]]
        cells.sort(key=lambda cell: -cell.radius_m)  # for solvers that fill macro cells first
        index = [cell.index for cell in cells]
        column = np.zeros(max(index) + 1, dtype=np.int64)
        column[index] = range(len(cells))
        pairs = rows, column[heard]
        best = {level: self._best(level) for level in {call.level for call in calls}}
        each = [best[call.level] for call in calls] if len(best) > 1 else None
        bests = np.array(each)[rows].T if each else best[calls[0].level]
        profit, needs, rates = np.zeros((3, len(calls), len(cells)))
        needs[pairs], rates[pairs] = need, rate
        profit[pairs] = self._profit(
            paper.weighed(quality / bests[0], 1 / power_mw / bests[1], weight, rate),
            fading_s * rate,
            np.array([cell.asleep for cell in cells])[pairs[1]],
            heard == goals[rows],
        )
        silent = [cell.index for cell in cells if not cell.reachable]
        for m, call in [(m, x) for m, x in enumerate(calls) if silent or x.setbacks]:
            for n in (*silent, *call.setbacks):
                if n in named and self._ruled_out(call, n):
                    profit[m, column[n]] = 0
        units = needs.astype(np.int64)
        desirability = paper.desirability(
            self._ranking.desirability,
            profit,
            units=units,
            unit_khz=np.array([cell.unit_khz for cell in cells]),
            rate_kbps=np.maximum(rates.max(axis=1), 1e-300),
        )
        fading = np.zeros(profit.shape, dtype=np.bool_)
        fading[pairs] = fading_s > 0
        return Table(index, profit, units, desirability, fading)

    def queue(self, cell: int) -> Sequence[tuple[Claim, int]]:
        if not (listed := self.view.cells[cell].queue):
            return ()
        self.consult(calls := [call for call in listed if call.awaited == cell])
        return [(call, call.links[cell].units) for call in calls if call.can_reach(cell)]

    def neighbourhood(self, claim: Claim) -> Collection[int]:
        return self._areas.around(self.claims[claim.key].links)

    def just_moved(self, claims: Sequence[Claim]) -> list[bool]:
        if not self._ranking.stickiness:
            return [False] * len(claims)
        now, calls = self.now, cast("Sequence[Call]", claims)
        return [now - x.moved_s < SETTLING_S or x.goal != x.cell != NONE for x in calls]

    def harm(self, places: Mapping[Claim, int], claim: Claim, cell: int) -> float:
        return 0.0

    def _best(self, level: int) -> tuple[float, float]:
        if level not in self._bests:
            self._bests[level] = self.view.bests.of(level)
        return self._bests[level]

    def _measurements(self, calls: Sequence[Call]) -> Measurements:
        if self.view.present and (found := self.view.present.read_links(calls)):
            return found
        return self._reported(calls)

    def _reported(self, calls: Sequence[Call]) -> Measurements:
        self.consult(calls)
        packed = np.frombuffer(b"".join([call.packed or call.pack() for call in calls]))
        cell, quality, power_mw, units, fading_s = packed.reshape(-1, 5).T
        which = np.arange(len(calls)).repeat([len(call.links) for call in calls])
        whole = cell.astype(np.int64), units.astype(np.int64)
        return Measurements(which, whole[0], quality, power_mw, whole[1], fading_s)

    def _profit(self, profit: Number, fading_kbit: Number, asleep: Any, own: Any) -> Number:
        """What the HOE makes of Eq. 12."""
        lasting = profit * _WORTH_WAKING**asleep * (fading_kbit == 0)
        bonus = 1 + self._ranking.stickiness * own
        adjusted: Number = (lasting + _LAST_RESORT * fading_kbit) * bonus
        return adjusted

    def _ruled_out(self, call: Call, n: int) -> bool:
        cell = self.view.cells[n]
        hopeless = not cell.reachable or call.setbacks.get(n, 0) >= MAX_SETBACKS
        return hopeless and (n != call.cell or call.starved)

    def _rank(self, call: Call, option: Option) -> tuple[float, float, int]:
        cell: Cell = self.view.cells[option.cell]
        merit, ranking = option.profit, self._ranking
        if ranking.baseline == "a3":
            merit = _by_events(call, cell)
        elif ranking.baseline:
            wifi = ranking.baseline == "wifi-first" and cell.tech == "wifi"
            merit = call.links[cell.index].signal_dbm
            merit += ranking.hysteresis_db * (cell.index == call.goal)
            merit += _TIER_DB * (wifi - 2 * cell.asleep - 4 * option.fading)
        return merit, cell.radius_m, -cell.index


def _by_events(call: Call, cell: Cell) -> float:
    """The neighbours that an event names, its own cell, other cellular ones, and then Wi-Fi."""
    if cell.index in call.triggered and cell.index != call.goal:
        return 3 * _TIER_DB - call.triggered.index(cell.index)
    if cell.index == call.goal:
        return (2 + 2 * (cell.index in call.triggered)) * _TIER_DB
    return call.links[cell.index].signal_dbm - _TIER_DB * ((cell.tech == "wifi") + 2 * cell.asleep)
