"""Which cells are followed from a place, and what the distant ones add.

Their sum is taken as a plane. A cell of exponent n that gives the power P at the distance d is off
that plane by at most n (n + 1) P / 2 d^2 times the square of the way, which bounds the error.
"""

from typing import NamedTuple

import numpy as np

from networks.radio import ALL, Bools, Cells, Floats, Ints, RadioMap

MAX_ERROR = 0.01
"""The most by which noise plus interference is off because distant cells are not followed."""

_MAX_LEEWAY_M = 50.0
_TILE_WIDTHS = 4  # a tile keeps this many times as many cells as a terminal
_TILES_KEPT = 2**15
_CHUNK = 2**15  # pairs at a time, which the processor's cache holds
_NEVER_M = 1e30


class Survey(NamedTuple):
    """Each has a row for each place."""

    near: Ints
    """In rising order."""
    far: Floats
    """What the other cells add: mW there, and mW per metre east and north.

    It is place by 3 by near cell, for that one's band. On a map of one band, one stands for all.
    """
    leeway_m: Floats
    """Within this, no other cell covers and ``far`` is within MAX_ERROR. 0 if another covers."""


class _Split(NamedTuple):
    """Cells as near and far from each place."""

    at: Floats
    near: Ints
    far: Floats
    curvature: Floats
    """Times the square of a short way, the most by which ``far`` is off at its end."""
    closest_m: Floats
    """To a far cell that interferes."""
    clear_m: Floats
    """To where a far cell covers."""


def far_mw(far: Floats, offset: Floats) -> Floats:
    """At an offset from where ``far`` was surveyed."""
    return far[:, 0] + far[:, 1] * offset[:, :1] + far[:, 2] * offset[:, 1:]


def chunks(rows: Ints, width: int) -> list[Ints]:
    size = max(_CHUNK // width, 1)
    return [rows[at : at + size] for at in range(0, len(rows), size)]


class Surveyor:
    """It looks at all cells once from the centre of a square tile, which keeps the nearer ones.

    A place in the tile looks only at those, unless that would not keep the bound.
    """

    def __init__(self, radio: RadioMap, width: int) -> None:
        self._radio, self._width, count = radio, width, len(radio.up)
        self._power = radio.exponent[radio.interferes].max(initial=0) + 2
        """Of the distance, by which the curvature falls at most."""
        self._most_m, self._side_m = _MAX_LEEWAY_M, 0.0
        self._known: dict[complex, int] = {}
        """By a tile's centre, its row of ``_tiles``."""
        if count > 2 * _TILE_WIDTHS * width:
            sample = self._split(radio.position[:: count // 16], ALL, _TILE_WIDTHS * width, 0)[0]
            reach_m = np.where(sample.closest_m < _NEVER_M, sample.closest_m, sample.clear_m)
            self._side_m = max(float(np.sort(reach_m)[len(reach_m) // 2]) / 8, 4.0)
            self._most_m = min(self._most_m, self._side_m / 4)
            self._tiles = _Split._make(
                np.empty((_TILES_KEPT, *x.shape[1:]), x.dtype) for x in sample
            )

    def forget(self) -> None:
        """After a change to the cells."""
        self._known.clear()

    def survey(self, positions: Floats) -> Survey:
        rows, slots = np.arange(len(positions)), self._width if self._radio.bands > 1 else 1
        found = Survey(
            np.empty((len(rows), self._width), dtype=np.int64),
            np.empty((len(rows), 3, slots)),
            np.full(len(rows), -1.0),
        )
        for part in chunks(rows, _TILE_WIDTHS * self._width) if self._side_m else ():
            found.near[part], found.far[part], found.leeway_m[part] = self._in_tiles(
                positions[part]
            )
        for part in chunks(rows[found.leeway_m < 0], len(self._radio.up)):
            own = self._split(positions[part], ALL, self._width, self._most_m)[0]
            found.near[part], found.far[part] = own.near, own.far
            found.leeway_m[part] = self._leeway_m(own, self._allowed_mw(own))
        return found

    def _in_tiles(self, positions: Floats) -> Survey:
        """The leeway is negative where the tile is too coarse."""
        tile = self._tiles_at(positions)
        own, slots = self._split(positions, tile.near, self._width, self._most_m)
        offset = positions - tile.at
        way_m = np.hypot(*offset.T)
        reach_m = way_m + self._most_m
        error_mw = tile.curvature * (reach_m**2 / self._easing(reach_m, tile.closest_m))[:, None]
        tile.far[:, 0] = far_mw(tile.far, offset)
        far = own.far + self._of_slots(tile.far, slots)
        error_mw, allowed_mw = self._of_slots(error_mw, slots), self._allowed_mw(own)
        leeway_m = np.minimum(self._leeway_m(own, allowed_mw - error_mw), tile.clear_m - way_m)
        leeway_m[(2 * error_mw > allowed_mw).any(axis=1)] = -1
        return Survey(own.near, far, leeway_m)

    def _tiles_at(self, positions: Floats) -> _Split:
        known, width = self._known, _TILE_WIDTHS * self._width
        if len(known) + len(positions) > _TILES_KEPT:
            known.clear()
        centres = (np.floor(positions / self._side_m) + 0.5) * self._side_m
        keys, before = (centres[:, 0] + 1j * centres[:, 1]).tolist(), len(known)
        rows = np.array([known.setdefault(key, len(known)) for key in keys])
        self._tiles.at[rows] = centres
        for part in chunks(np.arange(before, len(known)), len(self._radio.up)):
            new = self._split(self._tiles.at[part], ALL, width, self._side_m)[0]
            for kept, values in zip(self._tiles, new, strict=True):
                kept[part] = values
        return _Split._make(each.take(rows, 0) for each in self._tiles)

    def _split(self, at: Floats, cells: Cells, width: int, within_m: float) -> tuple[_Split, Ints]:
        """Also returns where the near ones stand in ``cells``."""
        radio = self._radio
        east, north = radio.offsets(at, cells)
        distance2 = east * east + north * north
        distance = np.sqrt(distance2)
        margin = distance - radio.radius_m[cells]
        # A cell that does not interfere matters only if it may come to cover.
        idle: Bools = (margin > within_m) & ~radio.interferes[cells]
        slots = np.sort((margin + 1e9 * idle).argpartition(width - 1, axis=1)[:, :width], axis=1)
        kept = slots + margin.shape[1] * np.arange(len(at))[:, None]
        margin.put(kept, np.inf)
        mw = radio.received_mw(distance2, cells) * radio.shares(cells)
        mw.put(kept, 0)
        exponent = radio.exponent[cells]
        fall = mw * exponent / np.maximum(distance2, 1)
        terms = mw, fall * east, fall * north, fall * (exponent + 1)
        sums = self._of_slots(np.stack([radio.band_sums(x, cells) for x in terms], axis=1), slots)
        near = slots if isinstance(cells, slice) else cells.take(kept)
        closest_m = (distance + _NEVER_M * (mw == 0)).min(axis=1)
        far = sums[:, :3] * np.array([[1], [-1], [-1]])
        return _Split(at, near, far, sums[:, 3] / 2, closest_m, margin.min(axis=1)), slots

    def _of_slots(self, by_band: Floats, slots: Ints) -> Floats:
        if self._radio.bands == 1:
            return by_band
        return np.take_along_axis(by_band, slots if by_band.ndim == 2 else slots[:, None], -1)

    def _allowed_mw(self, split: _Split) -> Floats:
        """The error that each near link can bear anywhere within the longest leeway."""
        radio, near = self._radio, split.near
        distance = np.sqrt(radio.squared_distances(split.at, near))
        weakest = radio.received_mw((distance + self._most_m) ** 2, near)
        matters = radio.interferes[near] & (distance - self._most_m <= radio.radius_m[near])
        least_mw = radio.unwanted_mw(weakest, near)
        return np.where(matters, least_mw * (MAX_ERROR / (1 + MAX_ERROR)), np.inf)

    def _leeway_m(self, split: _Split, allowed_mw: Floats) -> Floats:
        way2 = (allowed_mw / np.maximum(split.curvature, 1e-200)).min(axis=1)
        way_m = np.minimum(np.sqrt(way2.clip(0, self._most_m**2)), split.clear_m.clip(0))
        leeway_m: Floats = way_m * np.sqrt(self._easing(way_m, split.closest_m))
        return leeway_m

    def _easing(self, way_m: Floats, closest_m: Floats) -> Floats:
        """The least ratio of the curvature at a place to that anywhere within a way of it."""
        easing: Floats = np.maximum(1 - way_m / np.maximum(closest_m, 1), 1e-6) ** self._power
        return easing
