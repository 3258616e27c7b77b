"""An outlook that allows for the interference which a plan will cause.

With coupled interference a cell disturbs others by its load, and a cell that wakes starts to.
More interference means more units, and so more load, until that settles.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from hoe.decide.arrays import NONE, Floats, Ints
from hoe.decide.situation import Claim
from hoe.view.neighbourhood import Neighbourhoods
from hoe.view.outlook import Outlook, Ranking
from hoe.view.state import Call, View
from networks.ledger import CallKey, Ledger
from networks.reports import MAX_INTERFERERS, Measurement, Measurements

_ROUNDS = 100
_NO_LINK = 2**40  # units that no cell has

NeedsAt = Callable[[Floats, Floats, Ints], Ints]
"""The units that carry rates, at these SINRs, on these cells."""


@dataclass(frozen=True)
class Interference:
    """What the HOE is told of the equipment, where its decisions change the interference."""

    coupled: bool
    headroom_pct: float
    needs: Callable[[Sequence[str]], NeedsAt]
    """It is given the ids of the cells, in the order of their numbers."""


class Foresight(Outlook):
    def __init__(
        self,
        view: View,
        ranking: Ranking,
        areas: Neighbourhoods,
        now: float,
        model: Interference,
        asking: Sequence[Call],
    ) -> None:
        """Only the loads in the neighbourhoods of those ``asking`` are followed."""
        super().__init__(view, ranking, areas, now)
        self._model, self._needs_at = model, model.needs([cell.id for cell in view.cells])
        self._area = sorted({n for call in asking for n in areas.around(call.links)})
        for n in self._area if view.present else ():
            super().needs(n)
        self._ledgers = {n: view.planned(view.cells[n]) for n in self._area}
        if view.present:
            keys = [key for ledger in self._ledgers.values() for key in ledger.units]
            view.present.read_calls([*asking, *filter(None, map(view.by_key.get, keys))])
        self._capacity = np.array([cell.capacity for cell in view.cells])
        self._awake = np.array([not cell.asleep for cell in view.cells], dtype=np.float64)
        self._used = np.array([cell.ledger.used for cell in view.cells], dtype=np.float64)
        self._used[self._area] = 0
        self._expected: Floats | None = None
        self._links: dict[Call, dict[int, Measurement]] = {}
        self._shortages: dict[frozenset[tuple[Claim, int]], set[tuple[object, float]]] = {}

    def expect(self, places: Mapping[Claim, int]) -> None:
        """From now on, needs are those under the interference of this plan."""
        self._expected = self._settle(self._rows(places))[0]
        self._options.clear()
        self._links.clear()
        self._shortages.clear()

    def links(self, call: Call) -> Mapping[int, Measurement]:
        if self._expected is None:
            return call.links
        if call not in self._links:
            rows = [(call, n, 0) for n in call.links]
            needs = _Links(rows).needs(self._expected, self._needs_at).tolist()
            self._links[call] = {
                n: link._replace(units=need, grant=need * link.grant // link.units)
                if link.units < need < _NO_LINK and n != call.goal
                else link
                for (n, link), need in zip(call.links.items(), needs, strict=True)
            }
        return self._links[call]

    def ledger(self, cell: int) -> Ledger:
        ledger = super().ledger(cell)
        calls = [
            call for key in ledger.units if (call := self.claims.get(key)) and not call.trigger
        ]
        if self._expected is not None and calls:
            needs = _Links([(call, cell, 0) for call in calls]).needs(
                self._expected, self._needs_at
            )
            for call, need in zip(calls, needs.tolist(), strict=True):
                if ledger.needs[call.key] < need < _NO_LINK:
                    self.consulted_calls[call] = None
                    ledger.hold(call.key, call.level, max(need, ledger.units[call.key]), need)
        return ledger

    def needs(self, cell: int) -> Mapping[CallKey, int]:
        return {} if cell in self._ledgers else super().needs(cell)

    def harm(self, places: Mapping[Claim, int], claim: Claim, cell: int) -> float:
        if not _coupling(self.claims[claim.key], cell):
            return 0.0
        after = self._short({**places, claim: cell})
        if (claim, math.inf) in after or (cell, claim.level) in after:
            harm = math.inf
        else:
            harm = max((level for _, level in after - self._short(places)), default=0.0)
        if harm:  # no call is kept out over a stale report
            self.consulted_calls.update((call, None) for call, _, _ in self._rows(places))
        return harm

    def _measurements(self, calls: Sequence[Call]) -> Measurements:
        reported = self._reported(calls)
        needs = [link.units for call in calls for link in self.links(call).values()]
        return reported._replace(units=np.array(needs, dtype=np.int64))

    def _rows(self, places: Mapping[Claim, int]) -> list[tuple[Call, int, int]]:
        """Each call of the area, its cell, and the units that it has or will reserve there."""
        rows = [
            (call, n, units)
            for n, ledger in self._ledgers.items()
            for key, units in ledger.units.items()
            if (call := self.claims.get(key)) and places.get(call, n) == n
        ]
        for claim, n in places.items():
            call = self.claims[claim.key]
            if n != NONE and not (n in self._ledgers and call.key in self._ledgers[n].units):
                link = self.links(call).get(n)
                rows.append((call, n, link.grant if link else 0))
        return rows

    def _settle(self, rows: list[tuple[Call, int, int]]) -> tuple[Floats, Ints]:
        """Each cell's activity and each call's need, once neither rises any more."""
        links, size = _Links(rows), len(self._capacity)
        activity = np.maximum(self._awake, np.bincount(links.cell, minlength=size) > 0)
        if not self._model.coupled:
            return activity, links.needs(activity, self._needs_at)
        units, most = links.held, self._capacity[links.cell]
        for _ in range(_ROUNDS):
            used = self._used + np.bincount(links.cell, units, size)
            activity = np.minimum(used / self._capacity, 1)
            needs = links.needs(activity, self._needs_at)
            grants = np.minimum(needs + needs * self._model.headroom_pct // 100, most)
            units, before = np.where(needs > links.held, grants, links.held), units
            if (units <= before).all():
                break
        return activity, needs

    def _short(self, places: Mapping[Claim, int]) -> set[tuple[object, float]]:
        """Who would go short, and at which level: a call that loses its link, or a cell's level."""
        if (key := frozenset(places.items())) in self._shortages:
            return self._shortages[key]
        rows, short = self._rows(places), set[tuple[object, float]]()
        ledgers = {n: Ledger(self.view.cells[n].ledger.quota) for _, n, _ in rows}
        needs = zip(rows, self._settle(rows)[1].tolist(), strict=True)
        for (call, n, _), need in sorted(needs, key=lambda each: -_standing(each[0][0])):
            if need >= _NO_LINK:
                short.add((call, math.inf if call in places else _standing(call)))
                continue
            if ledgers[n].room(call.key, call.level)[0] < need:
                short.add((n, _standing(call)))
            ledgers[n].hold(call.key, call.level, need, need)
        self._shortages[key] = short
        return short


def _coupling(call: Call, cell: int) -> bytes:
    return call.links[cell].coupling if cell in call.links else b""


def _standing(call: Call) -> float:
    return call.level if call.preemptable or call.goal == NONE else math.inf


class _Links:
    """Pairs of a call and a cell, as arrays."""

    def __init__(self, rows: Sequence[tuple[Call, int, int]]) -> None:
        self.cell = np.array([n for _, n, _ in rows], dtype=np.int64)
        self.held = np.array([units for _, _, units in rows], dtype=np.int64)
        couplings = [_coupling(call, n) for call, n, _ in rows]
        self._coupled = np.array(list(map(bool, couplings)), dtype=np.bool_)
        self._rate = np.array([call.rate_kbps / call.stretch for call, _, _ in rows])[self._coupled]
        table = np.frombuffer(b"".join(couplings)).reshape(-1, 1 + 2 * MAX_INTERFERERS)
        self._floor, self._ratio = table[:, 0], table[:, 1 + MAX_INTERFERERS :]
        self._interferer = table[:, 1 : 1 + MAX_INTERFERERS].astype(np.int64)

    def needs(self, activity: Floats, needs_at: NeedsAt) -> Ints:
        """0 for a link that no decision can disturb."""
        sinr = 1 / (self._floor + (self._ratio * activity[self._interferer]).sum(axis=1))
        needs = np.zeros_like(self.held)
        needs[self._coupled] = needs_at(self._rate, sinr, self.cell[self._coupled])
        return needs
