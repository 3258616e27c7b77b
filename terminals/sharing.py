"""Calls that can shrink. The ledger holds each one's least rate, and they share what is left.

So they give way at once to any call that needs the units, and grow back when units come free.
"""

import asyncio
from collections.abc import Callable

import numpy as np

from networks.cell import Cell
from networks.ledger import NOBODY, Ledger
from networks.radio import Ints
from terminals.calls import Call
from terminals.world import World


class Sharing:
    def __init__(
        self, world: World, window: tuple[float, float], changed: Callable[[Call, float], None]
    ) -> None:
        """``changed`` hears the rate of a call that has begun or ceased to be degraded."""
        self._world, self._window, self._tell = world, window, changed
        self._loop, count = asyncio.get_running_loop(), len(world.serving)
        self._calls: dict[Cell, dict[int, Call]] = {}
        """By cell and row, oldest first."""
        self._due: dict[Cell, None] = {}
        self._full_kbps, self._since_s, self._degraded_s, self._missed_kbit = np.zeros((4, count))
        self._degraded_since_s: dict[Cell, float] = {}
        """The cells that have a degraded call now."""
        self._degraded_before_s = dict.fromkeys(world.cells, 0.0)

    def join(self, cell: Cell, row: int, call: Call) -> None:
        self._calls.setdefault(cell, {})[row] = call
        self._full_kbps[row], self._since_s[row] = call.rate_kbps, self._now()
        self.changed(cell)

    def leave(self, cell: Cell, row: int) -> None:
        self._book(row, self._calls[cell].pop(row))
        self._world.extra[row], self._world.rate_share[row] = 0, 1.0
        self.changed(cell)

    def changed(self, cell: Cell) -> None:
        """Its holdings, or its calls' links or levels. One instant's changes are taken together."""
        if cell in self._calls:
            if not self._due:
                self._loop.call_soon(self._share_due)
            self._due[cell] = None

    def moved(self, rows: Ints | None) -> None:
        if rows is None:
            cells = list(self._calls)
        else:
            cells = [self._world.cells[n] for n in np.unique(self._world.serving[rows]) if n >= 0]
        for cell in cells:
            self.changed(cell)

    def close(self) -> None:
        for calls in self._calls.values():
            for row, call in calls.items():
                self._book(row, call)

    def degraded_pct(self, cell: Cell) -> float:
        """Of the time, at least one of its calls was below its full rate."""
        return round(100 * self._degraded_time_s(cell) / (self._window[1] - self._window[0]), 6)

    def _degraded_time_s(self, cell: Cell) -> float:
        now = self._now()
        return self._degraded_before_s[cell] + (now - self._degraded_since_s.get(cell, now))

    def _now(self) -> float:
        return min(max(self._loop.time(), self._window[0]), self._window[1])

    def _account(self, rows: Ints) -> None:
        seconds, share = self._now() - self._since_s[rows], self._world.rate_share[rows]
        self._degraded_s[rows] += seconds * (share < 1)
        self._missed_kbit[rows] += seconds * (1 - share) * self._full_kbps[rows]
        self._since_s[rows] = self._now()

    def _book(self, row: int, call: Call) -> None:
        self._account(np.array([row]))
        call.degraded_s += self._degraded_s.item(row)
        call.missed_kbit += self._missed_kbit.item(row)
        self._degraded_s[row] = self._missed_kbit[row] = 0

    def _share_due(self) -> None:
        due, self._due = self._due, {}
        for cell in due:
            self._share(cell, self._calls[cell])

    def _share(self, cell: Cell, calls: dict[int, Call]) -> None:
        world, rows = self._world, np.fromiter(calls, np.int64, len(calls))
        self._account(rows)
        efficiency = world.links.efficiency[rows, world.serving_slots(rows)]
        full_kbps, least_kbps = self._full_kbps[rows], world.rate_kbps[rows]
        full = world.radio.units(full_kbps, efficiency, world.serving[rows])
        least, held = world.need[rows], world.held[rows]
        base, level = np.minimum(least, held), world.level[rows]
        wanted = np.where(held < least, 0, full - base)
        units = base + _lend(cell.ledger, wanted, held - base, level)
        # From its least rate to its full one, the rate rises evenly with the units.
        way = (units - least) / np.maximum(full - least, 1)
        rate_kbps = np.where(
            way < 0, least_kbps * units / least, least_kbps + (full_kbps - least_kbps) * way
        )
        share = np.where((units >= full) | (full_kbps == least_kbps), 1.0, rate_kbps / full_kbps)
        extra = units - held
        for i in ((share < 1) != (world.rate_share[rows] < 1)).nonzero()[0].tolist():
            self._tell(calls[rows.item(i)], share.item(i))
        world.share_out(rows, extra, share)
        cell.lend(int(extra.sum()))
        self._degraded_before_s[cell] = self._degraded_time_s(cell)
        self._degraded_since_s.pop(cell, None)
        if (share < 1).any():
            self._degraded_since_s[cell] = self._now()


def _lend(ledger: Ledger, wanted: Ints, headroom: Ints, level: Ints) -> Ints:
    """What each gets beyond its least rate. Headroom is lent too, while its call can spare it."""
    ample = np.maximum(wanted, headroom)
    if ledger.quota.plain and ledger.used + (ample - headroom).sum() <= ledger.capacity:
        return ample
    ledger, levels = ledger.copy(), sorted(set(level.tolist()), reverse=True)
    for k in levels:
        spare = int(headroom[level == k].sum())
        ledger.hold(("headroom of", -k), k, -spare, -spare)
    given = np.zeros_like(wanted)
    for turn, asked in enumerate((wanted, ample - wanted)):
        for k in levels:  # the highest first, and each of its calls gets the same share
            sums = asked[own := level == k].cumsum()
            total = min(sums.item(-1), max(ledger.room(NOBODY, k)[0], 0))
            # Rounding the running sum leaves no unit over.
            given[own] += np.diff(
                np.floor(sums * (total / max(sums[-1], 1)) + 1e-9), prepend=0
            ).astype(np.int64)
            ledger.hold((f"turn {turn}", -k), k, total, total)
    return given
