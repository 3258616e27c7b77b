"""Every terminal's links on the realistic radio."""

from collections.abc import Callable, Sequence

import numpy as np

from networks.field import NONE, Field, followed_on_terrain
from networks.radio import Floats, Ints, Links, RadioMap
from networks.spec import CellSpec
from networks.survey import chunks
from networks.terrain.kernel import LEAST_QUALITY, SPOT, SQUARE, WAY, receive
from networks.terrain.tables import Surroundings, Terrain, tables

SURVEY_M = 10.0
_MOST_SQUARES = 2**20


class TerrainField(Field):
    """In a large network a terminal looks at all cells every ``SURVEY_M``.

    It then follows those with the best SINR, and holds the interference of the rest. A cell keeps
    its slot for as long as it is followed.
    """

    shares_channels = False

    def __init__(
        self,
        specs: Sequence[CellSpec],
        positions: Floats,
        terminals: Sequence[Surroundings],
        terrain: Terrain,
    ) -> None:
        self.radio = radio = RadioMap(specs)
        self._tables, count = tables(specs, radio, terminals, terrain), len(positions)
        self._quality_scales = self._tables.cells[["edge_dbm", "per_db"]].tolist()
        self._followed = followed_on_terrain(specs)
        width = sum(self._followed)
        squares = np.zeros((2, min(max(count, 1), _MOST_SQUARES // width), width + 1), dtype=SQUARE)
        scratch = np.zeros(len(self._tables.scales), dtype=SPOT), np.zeros(len(specs), dtype=WAY)
        self._state = squares, *scratch, np.zeros(radio.bands + 1), radio.up, radio.activity
        self._wifi = np.array([spec.tech == "wifi" for spec in specs])
        self._all = np.arange(len(specs))[None]
        self.whole, self.ends_at_radius = width == len(specs), False
        self.pinned = np.full(count, NONE)
        self.on_replaced: Callable[[Ints, Ints], None] = lambda rows, slots: None
        """These slots are now about other cells."""
        self.updates, self.updated = 0, np.zeros(count, dtype=np.int64)
        self.listed = np.tile(np.arange(width), (1 if self.whole else count, 1))
        """``near``, with one row for all if the field is whole."""
        self.near = np.broadcast_to(self.listed, (count, width))
        self._far_mw, self.links = np.zeros(self.listed.shape), _blank(count, width)
        self._at, self._surveyed_at = positions.copy(), positions.copy()
        # A link that is kept below its least SINR goes on needing the units that it did there.
        self._least_efficiency = radio.efficiency(radio.least_sinr, self._all[0])
        self._rows = np.arange(count)
        self.update(positions)

    def update(self, positions: Floats, moved: Ints | None = None) -> None:
        rows = self._rows if moved is None else moved
        self.touch(rows)
        self._at[:] = positions
        due = rows[:0] if self.whole else rows if moved is None else self._strayed(rows)
        replaced = [self._choose(part) for part in chunks(due, self._all.size)]
        self._receive(rows, rows, self._at, self.listed, self._far_mw, self.links)
        self._adapt(slice(None) if len(rows) == len(self._rows) else rows)
        for each in replaced:
            self.on_replaced(*each)

    def quality_at(self, cell: int, signal_dbm: float) -> float:
        """Eq. 6, for a signal as it was measured."""
        edge_dbm, per_db = self._quality_scales[cell]
        quality: float = (signal_dbm - edge_dbm) * per_db
        return LEAST_QUALITY if quality < LEAST_QUALITY else quality if quality < 1 else 1.0

    def elsewhere(self, row: int, places: Floats) -> Links:
        """The links to all cells that a terminal would have at each of these places."""
        links = _blank(len(places), self._all.size)
        own = self._tables._replace(terminals=self._tables.terminals[[row] * len(places)])
        index, state = np.arange(len(places)), self._state
        listed = self._all, np.zeros(self._all.shape)
        receive(*own, *state, index, index, places, places, *listed, links[0], *links[2:])
        return links

    def _receive(
        self, rows: Ints, into: Ints, places: Floats, near: Ints, far_mw: Floats, links: Links
    ) -> None:
        state = self._state
        receive(
            *self._tables, *state, rows, into, places, self._at, near, far_mw, links[0], *links[2:]
        )

    def _adapt(self, rows: Ints | slice) -> None:
        links, width = self.links, self.near.shape[1]
        links.efficiency[rows] = self._least_efficiency[
            self._all if self.whole else self.listed[rows]
        ]
        pairs = links.covered[rows].ravel().nonzero()[0]
        if not isinstance(rows, slice):
            pairs = rows[pairs // width] * width + pairs % width
        cells = pairs % width if self.whole else self.listed.take(pairs)
        links.efficiency.put(pairs, self.radio.efficiency(links.sinr.take(pairs), cells))

    def _links(self, rows: Ints | slice, positions: Floats) -> Links:
        """At other places, with the shadows of the present ones. There is no efficiency."""
        links, own = _blank(len(positions), self.near.shape[1]), self._rows[rows]
        self._receive(own, np.arange(len(own)), positions, self.listed, self._far_mw, links)
        return links

    def _strayed(self, rows: Ints) -> Ints:
        east, north = (self._at[rows] - self._surveyed_at[rows]).T
        return rows.compress(east * east + north * north >= SURVEY_M**2)

    def _choose(self, rows: Ints) -> tuple[Ints, Ints]:
        """Returns the rows and slots whose cells it has changed."""
        index, whole = np.arange(len(rows)), _blank(len(rows), self._all.size)
        self._surveyed_at[rows] = places = self._at[rows]
        self._receive(rows, index, places, self._all, np.zeros(self._all.shape), whole)
        merit = whole.sinr + 1e30 * whole.covered * (1 + whole.sinr)
        pins = self.pinned[rows]
        merit[index[pins != NONE], pins[pins != NONE]] = np.inf
        wanted, each = np.zeros(merit.shape, dtype=np.bool_), index[:, None]
        for own, count in zip((~self._wifi, self._wifi), self._followed, strict=True):
            if count:
                cells = own.nonzero()[0]
                wanted[each, cells[merit[:, cells].argpartition(-count, axis=1)[:, -count:]]] = True
        near = self.listed[rows]
        gone = ~wanted[each, near]
        wanted[each, near] = False
        near[gone] = wanted.nonzero()[1]
        self.listed[rows], self._far_mw[rows] = near, 0
        true, followed = whole.sinr[each, near], self._links(rows, places)
        ratio = followed.sinr / np.maximum(true, 1e-300)
        unwanted_mw = followed.received_mw / np.maximum(followed.sinr, 1e-300)
        self._far_mw[rows] = unwanted_mw * np.maximum(ratio - 1, 0)
        changed, slots = gone.nonzero()
        return rows[changed], slots


def _blank(count: int, width: int) -> Links:
    return Links(np.zeros((count, width), dtype=np.bool_), *np.zeros((4, count, width)))
