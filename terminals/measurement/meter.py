"""Measurements as terminals make them: a mean over each period, with an error, then filtered."""

import asyncio
import math
from collections.abc import Callable, Sequence
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from networks.jit import FLOAT, INT, array, kernel, leaf
from networks.radio import Floats, Ints
from networks.reports import NONE, Event
from networks.spec import CellSpec
from networks.terrain.field import TerrainField
from terminals.connections import Connections
from terminals.measurement.events import Events
from terminals.measurement.settings import Measuring

_QUANTILE_BITS = 12


class Readings(NamedTuple):
    """Link by link. The first three figures are true, and of this instant."""

    rows: Ints
    cells: Ints
    rsrp_dbm: Floats
    rsrq_db: Floats
    """NaN for Wi-Fi."""
    sinr_db: Floats
    filtered_dbm: Floats


class Meter:
    def __init__(
        self,
        specs: Sequence[CellSpec],
        field: TerrainField,
        connections: Connections,
        settings: Measuring,
        report: Callable[[int, Event], None],
    ) -> None:
        self._field, self._connections, self._settings = field, connections, settings
        self._report, self._loop, shape = report, asyncio.get_running_loop(), field.near.shape
        self.on_result: list[Callable[[float], None]] = []
        self.active = np.zeros(shape[0], dtype=np.bool_)
        """The terminals that measure, which are those in a call."""
        self.filtered_dbm = np.full(shape, np.nan)
        """RSRP, or RSSI for Wi-Fi. NaN until a link's first result."""
        self._sums_mw, self._counts = np.zeros(shape), np.zeros(shape[0], dtype=np.int64)
        self.element_db = np.array([spec.element_db for spec in specs])
        self._offsets_db = np.array([spec.offset_db for spec in specs])
        techs = [spec.tech for spec in specs]
        self.events = Events(shape[0], shape[1], techs, self._offsets_db, settings.repeat_s)
        terminals, cells = (np.array(x, dtype=np.uint64) for x in settings[-2:])
        self._keys = terminals, cells
        middles = (np.arange(1 << _QUANTILE_BITS) + 0.5) / (1 << _QUANTILE_BITS)
        self._errors_db = settings.error_db * np.array(list(map(NormalDist().inv_cdf, middles)))
        self._results, self._wake_s, self.stopped = 0, math.inf, False
        field.on_replaced = self._forget

    def stop(self, row: int) -> None:
        """Its call is over, or it has to search for a cell anew."""
        self.active[row], self._counts[row] = False, 0
        self.filtered_dbm[row], self._sums_mw[row] = np.nan, 0

    def sample(self, now: float) -> None:
        """At each step."""
        field, settings = self._field, self._settings
        _add(self.active, field.links.received_mw, self._sums_mw, self._counts)
        if (results := int(now / settings.period_s + 1e-6)) == self._results:
            return
        self._results, rows = results, self.active.nonzero()[0]
        near, errors = field.listed, (self._errors_db, *self._keys, results)
        state = self._sums_mw, self._counts, self.filtered_dbm
        _filter(rows, near, self.element_db, *errors, settings.weight, *state)
        field.touch(rows)
        rows = rows[self._connections.serving[rows] != NONE]
        own = self._connections.slots(rows)
        self.events.judge(now, rows, own, near, self.filtered_dbm, field.links.covered)
        for listener in self.on_result:
            listener(now)
        self._wake(now)

    def signal(self, row: int, slot: int, cell: int) -> tuple[float, float] | None:
        """A channel's power and the quality, once a link has been measured."""
        if math.isnan(signal_dbm := self.filtered_dbm.item(row, slot) + self.element_db.item(cell)):
            return None
        return signal_dbm, self._field.quality_at(cell, signal_dbm)

    def neighbours(self, row: int) -> tuple[list[int], list[int]]:
        """Those for which an event holds, and those that are to be prepared; the best first."""
        found: tuple[dict[int, float], dict[int, float]] = {}, {}
        for event, slot in self.events.triggered(row):
            if event.name not in ("a1", "a2"):
                cell = self._field.near.item(row, slot)
                merit = self.filtered_dbm.item(row, slot) + self._offsets_db.item(cell)
                found[event.prepares][cell] = -merit
        triggered, nearing = (sorted(x, key=x.__getitem__) if x else [] for x in found)
        return triggered, nearing

    def readings(self, rows: Ints) -> Readings:
        """Of the serving cell and each other that is heard."""
        field, rows = self._field, rows[self.active[rows]]
        serving = field.near[rows] == self._connections.serving[rows][:, None]
        which, slots = (field.links.covered[rows] | serving).nonzero()
        at = rows[which], slots
        cells, sinr = field.near[at], np.maximum(field.links.sinr[at], 1e-30)
        power_dbm = 10 * np.log10(np.maximum(field.links.received_mw[at], 1e-30))
        rsrq = np.where(self.element_db[cells], rsrq_db(sinr, field.radio.activity[cells]), np.nan)
        rsrp_dbm, sinr_db = power_dbm - self.element_db[cells], 10 * np.log10(sinr)
        return Readings(at[0], cells, rsrp_dbm, rsrq, sinr_db, self.filtered_dbm[at])

    def _forget(self, rows: Ints, slots: Ints) -> None:
        self.filtered_dbm[rows, slots] = np.nan
        self._sums_mw[rows, slots] = self._field.links.received_mw[rows, slots] * self._counts[rows]
        self.events.forget(rows, slots)

    def _wake(self, now: float) -> None:
        """A timer may end between two results. At a result's own instant, it goes second."""
        if self.stopped:
            return
        for row, event in self.events.reports(now):
            if self._connections.serving[row] != NONE:
                self._report(row, event)
        due_s = self.events.next_s
        if due_s < (self._results + 1) * self._settings.period_s - 1e-9 and due_s != self._wake_s:
            self._wake_s = due_s
            self._loop.call_at(due_s, self._loop.call_soon, self._wake, due_s)


def rsrq_db(sinr: Floats, load: Floats | float) -> Floats:
    """TS 36.214 5.1.3. Of a block's 12 elements, the 2 reference ones are always sent."""
    return np.asarray(-10 * np.log10(2 + 10 * load + 12 / sinr))


_MATRIX, _KEYS = array(np.float64, 2), array(np.uint64)


@kernel(array(np.bool_), _MATRIX, _MATRIX, array(np.int64), allocates=False)
def _add(active: Any, received_mw: Any, sums_mw: Any, counts: Any) -> None:
    for row in range(len(active)):
        if active[row]:
            counts[row] += 1
            for slot in range(sums_mw.shape[1]):
                sums_mw[row, slot] += received_mw[row, slot]


@leaf
def _mixed(key: Any) -> Any:
    """SplitMix64's output function."""
    key = (key ^ key >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    key = (key ^ key >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return key ^ key >> np.uint64(31)


@kernel(
    array(np.int64), array(np.int64, 2), array(np.float64), array(np.float64), _KEYS, _KEYS, INT,
    FLOAT, _MATRIX, array(np.int64), _MATRIX,
    allocates=False,
)  # fmt: skip
def _filter(
    rows: Any, near: Any, element_db: Any, errors_db: Any, terminals: Any, cells: Any, result: int,
    weight: float, sums_mw: Any, counts: Any, filtered_dbm: Any,
) -> None:  # fmt: skip
    for row in rows:
        key, listed = _mixed(terminals[row] + np.uint64(result)), row if len(near) > 1 else 0
        each = 1 / counts[row]
        for slot in range(near.shape[1]):
            cell, mw = np.uint64(near[listed, slot]), sums_mw[row, slot] * each
            sums_mw[row, slot] = 0
            if mw <= 0:  # the cell is down
                filtered_dbm[row, slot] = math.nan
                continue
            dbm = 10 / math.log(10) * math.log(mw) - element_db[cell]
            dbm += errors_db[_mixed(key ^ cells[cell]) >> np.uint64(64 - _QUANTILE_BITS)]
            old = filtered_dbm[row, slot]
            filtered_dbm[row, slot] = dbm if math.isnan(old) else old + weight * (dbm - old)
        counts[row] = 0
