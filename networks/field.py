"""Every terminal's links. In a large network they are kept for its nearby cells only."""

import numpy as np

from networks.radio import ALL, Cells, Floats, Ints, Links, RadioMap
from networks.shadowing import Shadows

NONE = -1
ALL_CELLS_UP_TO = 32
MAX_ERROR = 0.01
"""The most by which noise plus interference is off because distant cells are not followed."""

_NEARBY = 12
_MAX_LEEWAY_M = 50.0
_CHUNK = 2**15  # pairs at a time, which the processor's cache holds


class Field:
    """Row r of ``links`` is about the cells ``near[r]``, which include all that cover it.

    A survey of all cells picks those, and sums the interference of the rest by band. Those sums
    stand until the terminal has moved so far that one could be off by MAX_ERROR. Only on an even
    map is that distance known, so on any other all cells are followed.
    """

    def __init__(self, radio: RadioMap, positions: Floats, shadows: Shadows | None = None) -> None:
        self.radio, self._shadows, count = radio, shadows, len(radio.up)
        self.whole = count <= ALL_CELLS_UP_TO or not radio.even
        self.updates, self.updated = 0, np.zeros(len(positions), dtype=np.int64)
        """How often links were worked out, and for each terminal at which of those it last was."""
        self._allocate(positions, count if self.whole else _NEARBY)

    def _allocate(self, positions: Floats, width: int) -> None:
        shape = len(positions), width
        self.whole = width == len(self.radio.up)
        self.near: Ints = np.broadcast_to(np.arange(width), shape)
        self.links = Links(np.zeros(shape, dtype=np.bool_), *np.zeros((4, *shape)))
        if not self.whole:
            self.near = self.near.copy()
            self._surveyed_at, self._leeway_m = positions.copy(), np.zeros(len(positions))
            self._far_mw = np.zeros(shape)
        self.update(positions)

    def update(self, positions: Floats, moved: Ints | None = None) -> None:
        """Follow the terminals that moved; or all, from scratch, after a change to the cells.

        ``moved`` is in rising order.
        """
        rows = np.arange(len(positions)) if moved is None else moved
        self.updates += 1
        self.updated[rows] = self.updates
        if not self.whole:
            way = np.hypot(*(positions[rows] - self._surveyed_at[rows]).T)
            due = rows if moved is None else rows[way > self._leeway_m[rows]]
            for part in _chunks(due, len(self.radio.up)):
                if wider := self._survey(positions[part], part):
                    self._allocate(positions, wider)
                    return
        for part in _chunks(rows, self.near.shape[1]):
            if self._shadows:
                self._shadows.travel(part, positions[part])
            at = _run(part)
            if len(part) == len(positions):
                self.links = self._links(at, positions)
                return
            for whole, new in zip(self.links, self._links(at, positions[at]), strict=True):
                whole[at] = new

    def cells_of(self, rows: Ints) -> Cells:
        """What these rows of ``links`` are about, as an index into arrays by cell."""
        return ALL if self.whole else self.near[rows]

    def slot(self, row: int, cell: int) -> int:
        """Where a cell stands in a row of ``links``, or NONE."""
        if self.whole:
            return cell
        near: list[int] = self.near[row].tolist()
        return near.index(cell) if cell in near else NONE

    def slots(self, rows: Ints, cells: Ints) -> Ints:
        """The same for many, but anywhere for a cell that is not in its row."""
        if self.whole:
            return cells
        slots: Ints = (self.near.take(rows, 0) == cells[:, None]).argmax(axis=1)
        return slots

    def strongest_mw(self) -> Floats:
        """For each terminal, of the cells that cover it."""
        pairs, strongest = self.links.covered.ravel().nonzero()[0], np.zeros(len(self.near))
        np.maximum.at(strongest, pairs // self.near.shape[1], self.links.received_mw.take(pairs))
        return strongest

    def seconds_to_edge(
        self, rows: Ints, slots: Ints, positions: Floats, velocities: Floats, within_s: float
    ) -> Floats:
        """When covered links end, at the radius or at their least SINR, if course and speed stay.

        There is a slot for each row, or one row for all slots. SINR is foreseen ``within_s``
        ahead, with the shadowing and the load of the moment.
        """
        radio, cells = self.radio, self.near[rows, slots]
        seconds = radio.seconds_to_edge(positions.take(rows, 0), velocities.take(rows, 0), cells)
        if not (radio.floored and velocities[rows].any()):
            return seconds
        ahead = [
            self._links(part, positions[part] + velocities[part] * within_s).sinr
            for part in _chunks(rows, self.near.shape[1])
        ]
        now, least = self.links.sinr[rows, slots], radio.least_sinr[cells]
        then = np.maximum(np.concatenate(ahead)[np.arange(len(rows)), slots], 1e-200)
        ends = (then < least) & (least <= now)
        share = np.log(now[ends] / least[ends]) / np.log(now[ends] / then[ends])
        seconds[ends] = np.minimum(seconds[ends], share * within_s)
        return seconds

    def _links(self, rows: Ints | slice, positions: Floats) -> Links:
        if not self.whole:
            return self.radio.links(positions, self.near[rows], self._far_mw[rows])
        return self.radio.links(positions, draws=self._shadows.at(rows) if self._shadows else None)

    def _survey(self, positions: Floats, rows: Ints) -> int | None:
        """Returns the width that ``near`` must grow to, if it is too narrow."""
        radio, width = self.radio, self.near.shape[1]
        distance = radio.distances(positions)
        margin = distance - radio.radius_m
        if (needed := int((margin <= 0).sum(axis=1).max()) + _NEARBY // 3) > width:
            return min(needed + _NEARBY // 3, len(radio.up))
        near = np.sort(margin.argpartition(width - 1, axis=1)[:, :width], axis=1)
        margin[np.arange(len(rows))[:, None], near] = np.inf
        self._far_mw[rows], safe_m = self._far(distance, near)
        self._leeway_m[rows] = np.minimum(np.minimum(safe_m, margin.min(axis=1)), _MAX_LEEWAY_M)
        self.near[rows], self._surveyed_at[rows] = near, positions
        return None

    def _far(self, distance: Floats, near: Ints) -> tuple[Floats, Floats]:
        """What the other cells add to each near link, and how far a terminal can rely on it."""
        radio, kept = self.radio, (np.arange(len(near))[:, None], near)
        share, near_band = radio.interferes * radio.activity, radio.band[near]
        shared = radio.received_mw(distance) * share
        shared[kept] = 0
        weakest = radio.received_mw(distance[kept] + _MAX_LEEWAY_M, near) * share[near]
        noise_mw = radio.noise_mw[radio.interferes].min(initial=np.inf)
        far_mw, safe_m = np.zeros(near.shape), np.full(len(near), np.inf)
        for band in np.flatnonzero(np.bincount(near_band.ravel())):
            cells, slots = radio.band == band if radio.bands > 1 else ALL, near_band == band
            band_mw, stays = shared[:, cells].sum(axis=1), weakest * slots
            # Whichever cell serves, at least this much of the nearby interference stays.
            floor_mw = noise_mw + stays.sum(axis=1) - stays.max(axis=1)
            growth = 1 + MAX_ERROR * floor_mw / np.maximum(band_mw, 1e-200)
            closest_m = np.where(shared[:, cells] > 0, distance[:, cells], 1e30).min(axis=1)
            band_m = closest_m * (1 - growth ** (-1 / radio.exponent.max()))
            np.minimum(safe_m, band_m, out=safe_m, where=slots.any(axis=1))
            far_mw += band_mw[:, None] * slots
        return far_mw, safe_m


def _chunks(rows: Ints, width: int) -> list[Ints]:
    size = max(_CHUNK // width, 1)
    return [rows[at : at + size] for at in range(0, len(rows), size)]


def _run(rows: Ints) -> Ints | slice:
    """Rising rows as a slice if they have no gap, which is copied much faster."""
    first, last = rows.item(0), rows.item(-1)
    return slice(first, last + 1) if last - first == len(rows) - 1 else rows
