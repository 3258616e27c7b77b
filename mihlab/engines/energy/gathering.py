"""From the HOE's outlook to a ``Network``, and from its solution to the moves worth making.

The paper counts active cells only. Choosing candidates, vetting moves by their watts and waking
cells are ours; with ``load_w = 0`` its criteria alone decide.

A method knows no watts, and sends each call to its strongest cell that stays awake. If that costs
more than the sleep saves, the cell stays awake even when cheaper cells could take its calls.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from hoe.decide.arrays import NONE, Bools, Floats, Ints
from hoe.decide.switchoff import Network, solver
from hoe.view.outlook import Outlook
from hoe.view.state import Call, Cell

MAX_CANDIDATES = 32
"""Cells that one round tries to empty, since ExCAP-Het's time grows with the cube of this."""

_WAKING_GAIN = 2  # times what the cell's sleep saves, so that the next round does not undo it


class Gathering:
    """A ``Saving.gather``. Calls move only to empty a cell or to wake one, where that saves power.

    The HOE knows neither noise nor bands, so a call needs the units that its terminal reported.
    """

    def __init__(
        self,
        method: str,
        *,
        sleep_saves_w: Mapping[str, float],
        load_w: Mapping[str, float],
        fill: float,
        seed: int,
    ) -> None:
        """``sleep_saves_w`` has the cells that may sleep. No move fills a cell beyond ``fill``."""
        self._solve, self._fill = solver(method), fill
        self._sleep_saves_w, self._load_w = sleep_saves_w, load_w
        self._random = np.random.default_rng(seed)

    def __call__(self, outlook: Outlook, calls: Sequence[Call]) -> dict[Call, int]:
        moves = _Moves(outlook, calls, self._sleep_saves_w, self._load_w, self._fill)
        candidates = moves.worth_emptying()
        if len(candidates) > MAX_CANDIDATES:
            candidates = self._random.choice(candidates, MAX_CANDIDATES, replace=False)
        wanted = moves.own.copy()
        if len(candidates):
            rows, columns, network = moves.network(candidates)
            found = self._solve(network, int(self._random.integers(2**32))).cell
            wanted[rows] = np.where(found == NONE, wanted[rows], columns[found])
        wanted = moves.with_waking(moves.vetted(candidates, wanted))
        return {calls[m]: moves.cells[wanted[m]] for m in (wanted != moves.own).nonzero()[0]}


class _Moves:
    """Where each call may go, and what that would cost."""

    def __init__(
        self,
        outlook: Outlook,
        calls: Sequence[Call],
        sleep_saves_w: Mapping[str, float],
        load_w: Mapping[str, float],
        fill: float,
    ) -> None:
        outlook.consult(calls)
        table = outlook.table(calls)
        self.cells, cells = table.cells, [outlook.view.cells[n] for n in table.cells]
        ledgers = {n: outlook.ledger(n) for n in table.cells}
        self.own = np.array([table.cells.index(call.goal) for call in calls])
        self._units = np.array([ledgers[call.goal].units[call.key] for call in calls])
        self._signal, efficiency, self._weight, lasting = _links(outlook, calls, cells)
        self._home = self.own[:, None] == np.arange(len(cells))
        self._held = self._units @ self._home
        capacity = np.array([cell.capacity for cell in cells])
        used = np.array([ledger.used for ledger in ledgers.values()])
        self._room = np.maximum(fill * capacity - used, 0)
        self._saves_w = np.array([sleep_saves_w.get(cell.id, 0.0) for cell in cells])
        unit_w = np.array([load_w.get(cell.id, 0.0) for cell in cells]) / capacity
        self._extra_w = self._weight * unit_w - (self._units * unit_w[self.own])[:, None]
        self._may_sleep = np.array([cell.id in sleep_saves_w for cell in cells])
        dormant = self._may_sleep & (self._held == 0)
        fits = lasting & ~self._home & (table.profit > 0) & (self._weight <= self._room + 1e-6)
        self._open = fits & ~dormant
        # A cell that wakes takes only calls that a neighbour's waking would not drive out again.
        rivals = self._signal * self._may_sleep
        nearest = rivals == rivals.max(axis=1, keepdims=True)
        self._gain_w = np.where(fits & dormant & nearest, np.maximum(-self._extra_w, 0), 0)
        self._worst_weight = self._weight * _growth(self._signal * dormant, efficiency)

    def worth_emptying(self) -> Ints:
        """The cells whose sleep would pay if each of their calls went to its cheapest cell."""
        least_w = np.where(self._open, self._extra_w, np.inf).min(axis=1)
        cost_w = np.bincount(self.own, least_w, len(self._held))
        return np.flatnonzero(self._may_sleep & (self._held > 0) & (cost_w < self._saves_w))

    def network(self, candidates: Ints) -> tuple[Ints, Ints, Network]:
        """Of the candidates' calls alone: all others stay, and only take up room."""
        optional = np.isin(np.arange(len(self._held)), candidates)
        rows = np.flatnonzero(optional[self.own])
        columns = np.flatnonzero(self._open[rows].any(axis=0) | optional)
        pairs = np.ix_(rows, columns)
        home, capacity = self._home[pairs], (self._room + self._held * optional)[columns]
        units = np.where(home, self._units[rows, None], self._weight[pairs])
        demand = np.where(home | self._open[pairs], units / capacity, np.inf)
        signal = np.where(home, np.inf, self._signal[pairs])  # so it stays while its cell is on
        return rows, columns, Network(signal, demand, optional[columns], coupled=False)

    def vetted(self, candidates: Ints, wanted: Ints) -> Ints:
        """Keep the moves that empty a cell, cell by cell, while they fit and save power."""
        cell, room = self.own.copy(), self._room.copy()
        for n in candidates.tolist():
            rows = np.flatnonzero(cell == n)
            targets = wanted[rows]
            more = np.bincount(targets, self._weight[rows, targets], len(room))
            pays = self._extra_w[rows, targets].sum() < self._saves_w[n]
            if n not in targets and pays and (more <= room + 1e-6).all():
                cell[rows] = targets
                room -= more
                room[n] = 0
        return cell

    def with_waking(self, cell: Ints) -> Ints:
        """Give a sleeping cell the calls that cost far more where they are, as on a macro cell."""
        hope_w = self._gain_w.sum(axis=0) - _WAKING_GAIN * self._saves_w
        for n in sorted(np.flatnonzero(hope_w > 0).tolist(), key=lambda n: -hope_w[n]):
            gain_w, weight = self._gain_w[:, n], self._worst_weight[:, n]
            rows = np.flatnonzero((gain_w > 0) & (cell == self.own))
            rows = rows[np.argsort(-gain_w[rows] / weight[rows], kind="stable")]
            rows = rows[weight[rows].cumsum() <= self._room[n] + 1e-6]
            if gain_w[rows].sum() > _WAKING_GAIN * self._saves_w[n]:
                cell[rows] = n
        return cell


def _growth(silent_mw: Floats, efficiency: Floats) -> Floats:
    """By what factor a link's units would grow if all other silent cells woke and interfered."""
    others = (silent_mw.sum(axis=1, keepdims=True) - silent_mw) / np.maximum(silent_mw, 1e-100)
    sinr = 1 / (1 / np.expm1(efficiency * np.log(2)) + others)
    growth: Floats = efficiency * np.log(2) / np.log1p(sinr)
    return growth


def _links(
    outlook: Outlook, calls: Sequence[Call], cells: Sequence[Cell]
) -> tuple[Floats, Floats, Ints, Bools]:
    """Each link's milliwatts, efficiency and units; and whether it lasts and may be taken now.

    The units include headroom, which fills a cell and draws power like any other unit.
    """
    column = {cell.index: n for n, cell in enumerate(cells)}
    shape = len(calls), len(cells)
    signal_dbm, efficiency = np.full(shape, -np.inf), np.ones(shape)
    grant, lasting = np.zeros(shape, dtype=np.int64), np.zeros(shape, dtype=np.bool_)
    for m, (call, recent) in enumerate(zip(calls, outlook.just_moved(calls), strict=True)):
        resting = call.resting and not recent
        for link in call.links.values():
            pair = m, column[link.cell]
            signal_dbm[pair], efficiency[pair] = link.signal_dbm, link.efficiency
            grant[pair], lasting[pair] = link.grant, resting and not link.fading_s
    return 10 ** (signal_dbm.clip(-900, 900) / 10), efficiency, grant, lasting
