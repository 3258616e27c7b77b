"""One terminal's measurements. Plain arithmetic: on a few cells, NumPy takes five times as long."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from networks.cell import Cell
from networks.field import NONE, Field
from networks.radio import Floats, Ints, scalars
from networks.reports import MAX_INTERFERERS, Measurement, Measurements, pack_coupling
from terminals.connections import Connections
from terminals.mobility import Motion

if TYPE_CHECKING:
    from terminals.measurement.meter import Meter

MAX_REPORTED = 64
"""Cells in one report. A terminal that hears more names its own and the best of the rest."""

_MOST_UNITS = 2.0**40
_RATES_KEPT = 16  # for one terminal; a group may have thousands


class Reading(NamedTuple):
    efficiency: float
    signal_dbm: float
    sinr_db: float


class Gauge:
    meter: "Meter | None" = None
    """With one, signals and qualities are as the terminals have measured them."""
    keeps_serving = False
    """A serving cell is listed even where it does not cover."""

    def __init__(
        self,
        cells: Sequence[Cell],
        motion: Motion,
        field: Field,
        connections: Connections,
        headroom_pct: float,
        going_down_s: float,
        lists_interferers: bool,
    ) -> None:
        self._motion, self._field, self._lists_interferers = motion, field, lists_interferers
        self._headroom_pct, self._going_down_s = headroom_pct, going_down_s
        self._cells = [(cell.spec, cell.spec.unit_khz) for cell in cells]
        self._serving, self._updated = scalars(connections.serving), scalars(field.updated)
        self._least_kbps = connections.min_rate_kbps
        self._min_rate_kbps = scalars(connections.min_rate_kbps)
        self._kept: dict[int, tuple[int, dict[float, dict[int, Measurement]]]] = {}
        """By row: an update of its links, and its measurements at that by rate."""

    def forget(self, row: int) -> None:
        self._kept.pop(row, None)

    def hears(self, row: int, cell: Cell) -> bool:
        slot = self._field.slot(row, cell.index)
        return slot != NONE and self._field.links.covered.item(row, slot)

    def link(self, row: int, cell: Cell) -> Reading:
        """Of a cell that covers a terminal."""
        links, at = self._field.links, (row, self._field.slot(row, cell.index))
        signal_dbm, sinr_db = dbm(links.received_mw.item(at)), dbm(links.sinr.item(at))
        return Reading(links.efficiency.item(at), signal_dbm, sinr_db)

    def measure(self, row: int, rate_kbps: float) -> dict[int, Measurement]:
        """The cells that cover a terminal, and what each would take to carry a rate.

        Callers share the result until the terminal's links change, so none may alter it.
        """
        kept = self._kept.get(row)
        if kept is None or kept[0] != self._updated[row] or len(kept[1]) > _RATES_KEPT:
            kept = self._kept[row] = self._updated[row], {}
        found = kept[1].get(rate_kbps)
        # A full report may have left out the cell that has since come to serve.
        if found is None or len(found) == MAX_REPORTED:
            found = kept[1][rate_kbps] = self._measure(row, rate_kbps, self._serving[row])
        return found

    def _measure(self, row: int, rate_kbps: float, serving: int) -> dict[int, Measurement]:
        links, near = self._field.links, self._field.near
        slots = links.covered[row].nonzero()[0].tolist()
        if self.keeps_serving and serving != NONE:
            slots = sorted({*slots, self._field.slot(row, serving)})
        if len(slots) > MAX_REPORTED:
            slots.sort(key=lambda slot: (near[row, slot] != serving, -links.quality[row, slot]))
            slots = sorted(slots[:MAX_REPORTED])
        x, y = self._motion.position[row].tolist()
        east, north = self._motion.velocity[row].tolist()
        speed2, found, meter = east * east + north * north, {}, self.meter
        by_radius = self._field.ends_at_radius
        least_kbps = min(rate_kbps, self._min_rate_kbps[row])
        for slot in slots:
            spec, unit_khz = self._cells[cell := near.item(row, slot)]
            efficiency = links.efficiency.item(row, slot)
            exact, fading_s = least_kbps / (unit_khz * efficiency), 0.0
            units = math.ceil(exact if exact < _MOST_UNITS else _MOST_UNITS)
            if spec.phy:
                units = spec.phy.units(least_kbps, efficiency)
            quality, signal_dbm = (
                links.quality.item(row, slot),
                dbm(links.received_mw.item(row, slot)),
            )
            sinr_db = dbm(links.sinr.item(row, slot))
            if meter and (measured := meter.signal(row, slot, cell)):
                sinr_db += measured[0] - signal_dbm
                signal_dbm, quality = measured
            if speed2 and by_radius:
                dx, dy = x - spec.position[0], y - spec.position[1]
                outward, slack = dx * east + dy * north, spec.radius_m**2 - (dx * dx + dy * dy)
                root = math.sqrt(outward * outward + speed2 * (slack if slack > 0.0 else 0.0))
                fading_s = self._fading_s((root - outward) / speed2)
            values = (
                cell,
                efficiency,
                quality,
                spec.power_mw_per_kbps * rate_kbps + spec.base_power_mw,
                units,
                units + int(units * self._headroom_pct / 100),
                fading_s,
                signal_dbm,
                sinr_db,
                self._coupling(row, slot) if self._lists_interferers else b"",
            )
            found[cell] = tuple.__new__(Measurement, values)  # in half the time of a call
        if speed2 and slots and self._going_down_s and not by_radius:
            way = self._motion.position, self._motion.velocity
            ends = self._field.seconds_to_edge(
                np.array([row]), np.array(slots), *way, self._going_down_s
            )
            for cell, left_s in zip(found, ends.tolist(), strict=True):
                found[cell] = found[cell]._replace(fading_s=self._fading_s(left_s))
        return found

    def measure_all(self, rows: Ints, rate_kbps: Floats) -> Measurements | None:
        """The same for many. None if ``measure`` would leave out a cell of any of them."""
        if self.meter or self.keeps_serving:
            return None
        field, radio = self._field, self._field.radio
        which, slots = field.links.covered[rows].nonzero()
        if field.near.shape[1] > MAX_REPORTED and np.bincount(which).max(initial=0) > MAX_REPORTED:
            return None
        at, rate_kbps = (rows[which], slots), rate_kbps[which]
        cells, least_kbps = field.near[at], np.minimum(rate_kbps, self._least_kbps[at[0]])
        way = self._motion.position, self._motion.velocity
        left_s = field.seconds_to_edge(*at, *way, self._going_down_s)
        return Measurements(
            which,
            cells,
            field.links.quality[at],
            radio.power_mw(rate_kbps, cells),
            radio.units(least_kbps, field.links.efficiency[at], cells),
            np.where(left_s <= self._going_down_s, np.maximum(left_s, 1e-3), 0.0),
        )

    def _coupling(self, row: int, slot: int) -> bytes:
        radio, links, near = self._field.radio, self._field.links, self._field.near[row]
        own, received = near.item(slot), links.received_mw[row]
        if not (radio.interferes[own] and received[slot] > 0):
            return b""
        ratio = received * (radio.interferes * (radio.band == radio.band[own]))[near]
        ratio /= received[slot]
        if not self._field.shares_channels:
            ratio *= radio.channel_khz[own] / radio.channel_khz[near]
        ratio[slot] = 0
        listed = np.argsort(-ratio, kind="stable")[: min(MAX_INTERFERERS, np.count_nonzero(ratio))]
        floor = 1 / links.sinr[row, slot] - ratio[listed] @ radio.activity[near[listed]]
        floor = max(floor, radio.noise_mw[own] / received[slot])
        return pack_coupling(floor, near[listed].tolist(), ratio[listed].tolist())

    def _fading_s(self, left_s: float) -> float:
        return max(left_s, 1e-3) if left_s <= self._going_down_s else 0.0


def dbm(milliwatts: float) -> float:
    return 10 * math.log10(milliwatts if milliwatts > 1e-300 else 1e-300)
