"""Every terminal's links. In a large network they are kept for its nearby cells only."""

from collections.abc import Sequence

import numpy as np

from networks.radio import ALL, Cells, Floats, Ints, Links, RadioMap
from networks.reports import NONE as NONE
from networks.shadowing import Shadows
from networks.spec import CellSpec
from networks.survey import Surveyor, chunks, far_mw

ALL_CELLS_UP_TO = 32

_ALL_ON_TERRAIN = 64
_NEARBY = 12
_SPARE = 4  # slots beyond the most cells that cover one terminal, when rows must widen


class Field:
    """Row r of ``links`` is about the cells ``near[r]``, which include all that cover it.

    A survey picks those and sums the rest, and stands until the terminal leaves its leeway. Only
    on an even map is that distance known, so on any other all cells are followed.
    """

    shares_channels = True
    """Interference goes by the power of a channel, whatever its width."""
    pinned: Ints
    """For each terminal, a cell that must be followed while it can serve."""

    def __init__(self, radio: RadioMap, positions: Floats, shadows: Shadows | None = None) -> None:
        self.radio, self._shadows = radio, shadows
        self.ends_at_radius = not radio.floored
        """And nowhere else."""
        self.updates, self.updated = 0, np.zeros(len(positions), dtype=np.int64)
        """How often links were worked out, and for each terminal at which of those it last was."""
        self._allocate(positions, _first_width(radio))

    def _allocate(self, positions: Floats, width: int) -> None:
        shape = len(positions), width
        self.whole = width == len(self.radio.up)
        self.near: Ints = np.broadcast_to(np.arange(width), shape)
        self.links = Links(np.zeros(shape, dtype=np.bool_), *np.zeros((4, *shape)))
        if not self.whole:
            self.near, self._surveyor = self.near.copy(), Surveyor(self.radio, width)
            self._surveyed_at, self._leeway_m = positions.copy(), np.zeros(len(positions))
            self._far = np.zeros((len(positions), 3, width if self.radio.bands > 1 else 1))
        self.update(positions)

    def update(self, positions: Floats, moved: Ints | None = None) -> None:
        """Follow the terminals that moved; or all, from scratch, after a change to the cells.

        ``moved`` is in rising order.
        """
        rows = np.arange(len(positions)) if moved is None else moved
        self.touch(rows)
        if not self.whole and (wider := self._survey(positions, moved)):
            self._allocate(positions, wider)
            return
        for part in chunks(rows, self.near.shape[1]):
            if self._shadows:
                self._shadows.travel(part, positions[part])
            at = _run(part)
            if len(part) == len(positions):
                self.links = self._links(at, positions)
                return
            for whole, new in zip(self.links, self._links(at, positions[at]), strict=True):
                whole[at] = new

    def touch(self, rows: Ints) -> None:
        """Whatever was worked out from these terminals' links is out of date."""
        self.updates += 1
        self.updated[rows] = self.updates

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
        if not within_s:
            return np.full(len(slots), np.inf)
        radio, cells = self.radio, self.near[rows, slots]
        seconds = radio.seconds_to_edge(positions.take(rows, 0), velocities.take(rows, 0), cells)
        if not (radio.floored and velocities[rows].any()):
            return seconds
        ahead = [
            self._links(part, positions[part] + velocities[part] * within_s).sinr
            for part in chunks(rows, self.near.shape[1])
        ]
        now, least = self.links.sinr[rows, slots], radio.least_sinr[cells]
        then = np.maximum(np.concatenate(ahead)[np.arange(len(rows)), slots], 1e-200)
        ends = (then < least) & (least <= now)
        share = np.log(now[ends] / least[ends]) / np.log(now[ends] / then[ends])
        seconds[ends] = np.minimum(seconds[ends], share * within_s)
        seconds[now < least] = 0  # it is kept only until it is declared to have failed
        return seconds

    def _links(self, rows: Ints | slice, positions: Floats) -> Links:
        if not self.whole:
            far = far_mw(self._far[rows], positions - self._surveyed_at[rows])
            return self.radio.links(positions, self.near[rows], np.maximum(far, 0))
        return self.radio.links(positions, draws=self._shadows.at(rows) if self._shadows else None)

    def _survey(self, positions: Floats, moved: Ints | None) -> int | None:
        """Returns the width that ``near`` must grow to, if it is too narrow."""
        radio, width = self.radio, self.near.shape[1]
        if moved is None:
            self._surveyor.forget()
            rows = np.arange(len(positions))
        else:
            east, north = (positions.take(moved, 0) - self._surveyed_at.take(moved, 0)).T
            rows = moved[east * east + north * north >= self._leeway_m[moved] ** 2]
        if not len(rows):
            return None
        self._surveyed_at[rows] = places = positions[rows]
        self.near[rows], self._far[rows], self._leeway_m[rows] = self._surveyor.survey(places)
        full = rows[self._leeway_m[rows] == 0]
        counts = (
            (radio.squared_distances(positions[part]) <= radio.radius_m**2).sum(axis=1).max()
            for part in chunks(full, len(radio.up))
        )
        most = int(max(counts, default=0))
        return min(most + _SPARE, len(radio.up)) if most > width else None


def most_followed(radio: RadioMap) -> int:
    """A bound on the width of a field's rows, wherever its terminals go."""
    count, radius, most = len(radio.up), radio.radius_m, 0
    # Of the cells that cover a place, the smallest overlaps all the others.
    for part in chunks(np.arange(count), count):
        own = radius[part, None]
        overlap = radio.squared_distances(radio.position[part]) <= (own + radius) ** 2
        most = max(most, int((overlap & (radius >= own)).sum(axis=1).max()))
    return min(max(most + _SPARE, _first_width(radio)), count)


def followed_on_terrain(specs: Sequence[CellSpec]) -> tuple[int, int]:
    """How many cellular cells, and how many access points, on the realistic radio."""
    wifi = sum(spec.tech == "wifi" for spec in specs)
    counts = len(specs) - wifi, wifi
    return counts if len(specs) <= _ALL_ON_TERRAIN else (min(counts[0], 24), min(wifi, 12))


def _first_width(radio: RadioMap) -> int:
    return _NEARBY if radio.even and len(radio.up) > ALL_CELLS_UP_TO else len(radio.up)


def _run(rows: Ints) -> Ints | slice:
    """Rising rows as a slice if they have no gap, which is copied much faster."""
    first, last = rows.item(0), rows.item(-1)
    return slice(first, last + 1) if last - first == len(rows) - 1 else rows
