"""The compiled loop over terminals and their cells: received power, SINR and coverage."""

import math
from typing import Any

import numpy as np

from networks.jit import FLOAT, array, kernel, leaf
from networks.terrain.shadows import SCALE
from networks.terrain.tables import (
    ANGLES,
    CELL,
    DEVIATION,
    DOUBLINGS,
    DOWN,
    LOSS,
    ROW_BITS,
    SIGHT,
    STACK,
    TERMINAL,
)

LEAST_QUALITY = 1e-3

_FRACTION_BITS = 52 - ROW_BITS
_FARTHEST2 = 2.0**DOUBLINGS - 1
_DOUBLINGS_PER_DB = math.log2(10) / 10
_SIN_60 = math.sqrt(3) / 2
SPOT = np.dtype([("i", np.int64), ("j", np.int64), *((x, np.float64) for x in (*"abcd", "common"))])
"""Where a terminal stands on the map of one scale, and the weights of the points around it."""
WAY = np.dtype(
    [
        *((x, np.float64) for x in ("east", "north", "ground2", "per_m", "part")),
        *((x, np.float64) for x in ("shadow", "loss_db", "down_db")),
        *((x, np.int64) for x in ("row", "clear", "scale", "of_slot")),
        ("cell", np.uint64),
    ]
)
"""From a site to a terminal. Apart from that, ``of_slot`` says which way each slot has."""
SQUARE = np.dtype([("tag", np.int32), *((x, np.float32) for x in "abcd")])
"""The four points of a map that were last read for a link. A far read takes ten times as long."""
_MATRIX = array(np.float64, 2)


@leaf
def _shadow(maps: Any, scale: Any, spot: Any, corner_x: int, corner_y: int, square: Any) -> Any:
    m, mask = np.uint64(scale["map"]), maps.shape[1] - 1
    i0, j0 = (spot["i"] + corner_x) & mask, (spot["j"] + corner_y) & mask
    tag = 1 + (scale["map"] << 26 | i0 << 13 | j0)
    if square["tag"] != tag:
        i1, j1, square["tag"] = (i0 + 1) & mask, (j0 + 1) & mask, tag
        square["a"], square["b"] = maps[m, i0, j0], maps[m, i0, j1]
        square["c"], square["d"] = maps[m, i1, j0], maps[m, i1, j1]
    value = spot["a"] * square["a"] + spot["b"] * square["b"]
    return value + spot["c"] * square["c"] + spot["d"] * square["d"]


@leaf
def _locate(maps: Any, scale: Any, spot: Any, square: Any, x: float, y: float) -> None:
    """The weights keep the variance at 1 between points."""
    i, j = math.floor(x * scale["per_m"]), math.floor(y * scale["per_m"])
    u, v = x * scale["per_m"] - i, y * scale["per_m"] - j
    a, b, c, d = (1 - u) * (1 - v), (1 - u) * v, u * (1 - v), u * v
    variance = a * a + b * b + c * c + d * d
    variance += 2 * (scale["beside"] * (a + d) * (b + c) + scale["diagonal"] * (a * d + b * c))
    norm = 1 / math.sqrt(variance)
    spot["i"], spot["j"] = i, j
    spot["a"], spot["b"], spot["c"], spot["d"] = a * norm, b * norm, c * norm, d * norm
    spot["common"] = _shadow(maps, scale, spot, 0, 0, square)


@leaf
def _wrapped(east: float, north: float, wrap_m: Any) -> tuple[float, float]:
    """From the nearest copy of a site. The copies lie on two interleaved rectangular grids."""
    x, y = wrap_m[0], wrap_m[1]
    along = (east * x + north * y) / (x * x + y * y)
    aside = (north * x - east * y) / (x * x + y * y) / (2 * _SIN_60)
    along, aside = along - np.rint(along), aside - np.rint(aside)
    other, beside = along - math.copysign(0.5, along), aside - math.copysign(0.5, aside)
    if other * other + 3 * beside * beside < along * along + 3 * aside * aside:
        along, aside = other, beside
    aside *= 2 * _SIN_60
    return along * x - aside * y, along * y + aside * x


@leaf
def _read(paths: Any, stand: int, kind: int, way: Any, column: int) -> Any:
    row, part = way["row"], way["part"]
    at = np.uint64(stand), np.uint64(kind), np.uint64(row), np.uint64(column)
    low: float = paths[at]
    high: float = paths[at[0], at[1], np.uint64(row + 1), at[3]]
    return low + part * (high - low)


@leaf
def _lay_out(cells: Any, near: Any, listed: Any, wrap_m: Any, x: float, y: float, ways: Any) -> int:
    """Where a terminal is from each of its sites. Returns how many those are."""
    wraps, site, count = wrap_m[0] != 0 or wrap_m[1] != 0, -1, 0
    for slot in range(near.shape[1]):
        n = np.uint64(near[listed, slot])
        if cells[n]["site"] != site:
            way, site, count = ways[np.uint64(count)], cells[n]["site"], count + 1
            east, north = x - cells[n]["x"], y - cells[n]["y"]
            if wraps:
                east, north = _wrapped(east, north, wrap_m)
            way["cell"], way["east"], way["north"] = n, east, north
            way["ground2"] = ground2 = east * east + north * north
            # A float's exponent and first digits number its row, which saves a logarithm.
            bits = np.float64(min(max(ground2, 1.0), _FARTHEST2)).view(np.int64)
            way["row"] = (bits >> _FRACTION_BITS) - (1023 << ROW_BITS)
            way["part"] = (bits & ((1 << _FRACTION_BITS) - 1)) * 2.0**-_FRACTION_BITS
        ways[np.uint64(slot)]["of_slot"] = count - 1
    return count


@leaf
def _shade(
    cells: Any, paths: Any, maps: Any, scales: Any, spots: Any, squares: Any,
    own: Any, stand: int, ways: Any, count: int,
) -> None:  # fmt: skip
    half = maps.shape[1] // 2  # the line of sight is read from the far corner
    for i in range(count):
        way = ways[np.uint64(i)]
        cell = cells[way["cell"]]
        kept, sight = np.uint64(min(i, squares.shape[2] - 1)), 0.0
        x, y = cell["corner_x"], cell["corner_y"]
        if cell["sight"] >= 0:
            s = np.uint64(cell["sight"])
            sight = _shadow(maps, scales[s], spots[s], x + half, y + half, squares[1, own, kept])
        way["clear"] = sight < _read(paths, stand, cell["kind"], way, SIGHT)
        way["scale"] = cell["clear"] if way["clear"] else cell["blocked"]
        if way["scale"] >= 0:
            s = np.uint64(way["scale"])
            way["shadow"] = _shadow(maps, scales[s], spots[s], x, y, squares[0, own, kept])


@leaf
def _milliwatts(dbm: float) -> Any:
    """To 11 digits. Unlike a call of ``exp``, this runs on several links at once."""
    doublings = max(dbm * _DOUBLINGS_PER_DB, -1000.0)
    whole = np.rint(doublings)
    x, series = (doublings - whole) * math.log(2), 1.0
    for k in range(9, 0, -1):
        series = 1 + series * x * (1 / k)
    return series * np.int64((np.int64(np.int32(whole)) + 1023) << 52).view(np.float64)


@leaf
def _interfere(
    cells: Any, near: Any, listed: Any, far_mw: Any, density: Any, up: Any, activity: Any,
    out: Any, covered: Any, received_mw: Any, sinr: Any,
) -> None:  # fmt: skip
    """By power per kHz, since cells of one band may differ in the width of their blocks."""
    width, band, total = np.uint64(near.shape[1]), 0, 0.0
    for slot in range(width):
        n = np.uint64(near[listed, slot])
        if cells[n]["band"] + 1 != band:  # a sum in memory would be three times as slow
            density[band] += total
            band, total = cells[n]["band"] + 1, 0.0
        received_mw[out, slot] *= up[n]
        sinr[out, slot] = received_mw[out, slot] * activity[n] * cells[n]["per_khz"]
        total += sinr[out, slot]
    density[band] += total
    for slot in range(width):
        cell = cells[np.uint64(near[listed, slot])]
        unwanted = cell["noise_mw"]
        if cell["band"] >= 0:
            others = density[np.uint64(cell["band"] + 1)] - sinr[out, slot]
            unwanted += max(others, 0.0) * cell["khz"] + far_mw[listed, slot]
        sinr[out, slot] = ratio = received_mw[out, slot] / unwanted
        covered[out, slot] &= ratio >= cell["least_sinr"]
    for band in range(len(density)):
        density[band] = 0


@kernel(
    array(CELL), array(TERMINAL), array(np.float32, 4), array(np.float64, 3), _MATRIX,
    array(np.float32, 3), array(SCALE), array(np.float64), FLOAT,
    array(SQUARE, 3), array(SPOT), array(WAY), array(np.float64),
    array(np.bool_), array(np.float64),
    array(np.int64), array(np.int64), _MATRIX, _MATRIX,
    array(np.int64, 2), _MATRIX, array(np.bool_, 2), _MATRIX, _MATRIX, _MATRIX,
    allocates=False,
)  # fmt: skip
def receive(
    cells: Any, terminals: Any, paths: Any, shelters: Any, across: Any,
    maps: Any, scales: Any, wrap_m: Any, site_correlation: float,
    squares: Any, spots: Any, ways: Any, density: Any, up: Any, activity: Any,
    rows: Any, into: Any, places: Any, shadowed_at: Any,
    near: Any, far_mw: Any, covered: Any, quality: Any, received_mw: Any, sinr: Any,
) -> None:  # fmt: skip
    """For each of the terminals ``rows``, fill the row ``into`` of the last four.

    ``places`` go by ``into`` too, and the others by terminal. One row of ``near`` stands for all.
    ``squares`` go by purpose, terminal and way, of which there may be fewer than are needed.
    ``spots``, ``ways`` and ``density`` are room to work in: by scale, by cell and by band.
    """
    width = np.uint64(near.shape[1])
    shared, apart = math.sqrt(site_correlation), math.sqrt(1 - site_correlation)
    for k in range(len(rows)):
        terminal, out = terminals[rows[k]], np.uint64(into[k])
        listed, stand = np.uint64(rows[k] if len(near) > 1 else 0), terminal["kind"]
        own = np.uint64(rows[k] % squares.shape[1])
        for s in range(len(scales)):
            _locate(
                maps,
                scales[s],
                spots[s],
                squares[1, own, -1],
                shadowed_at[rows[k], 0],
                shadowed_at[rows[k], 1],
            )
        count = _lay_out(cells, near, listed, wrap_m, places[out, 0], places[out, 1], ways)
        _shade(cells, paths, maps, scales, spots, squares, own, stand, ways, count)
        for i in range(count):
            way = ways[np.uint64(i)]
            cell = cells[way["cell"]]
            kind = cell["kind"]
            clear = way["clear"]
            loss_db = _read(paths, stand, kind, way, LOSS + clear)
            if way["scale"] >= 0:
                shadow = apart * way["shadow"] + shared * spots[np.uint64(way["scale"])]["common"]
                loss_db += shadow * _read(paths, stand, kind, way, DEVIATION + clear)
            if shelters[np.uint64(stand), np.uint64(kind), 0]:
                wall_db = shelters[stand, kind, 0] + shelters[stand, kind, 1] * terminal["normal"]
                loss_db += max(wall_db, 0.0) + shelters[stand, kind, 2] * terminal["depth_m"]
            way["loss_db"] = loss_db
            if cell["antenna"] >= 0:
                way["per_m"] = 1 / math.sqrt(max(way["ground2"], 1e-18))
                way["down_db"] = _read(paths, stand, kind, way, DOWN)
                way["loss_db"] -= _read(paths, stand, kind, way, STACK)
        for slot in range(width):
            n = np.uint64(near[listed, slot])
            cell = cells[n]
            way = ways[np.uint64(ways[slot]["of_slot"])]
            dbm = cell["sent_dbm"] - way["loss_db"]
            if cell["antenna"] >= 0:
                cosine = (way["east"] * cell["east"] + way["north"] * cell["north"]) * way["per_m"]
                angle = max(cosine + 1, 0.0) * (ANGLES / 2)
                pattern, step = np.uint64(cell["antenna"]), int(angle)
                low, high = across[pattern, np.uint64(step)], across[pattern, np.uint64(step + 1)]
                dbm -= min(low + (angle - step) * (high - low) + way["down_db"], cell["back_db"])
            received_mw[out, slot] = dbm = min(dbm, cell["most_dbm"])
            share = (dbm - cell["edge_dbm"]) * cell["per_db"]
            quality[out, slot] = min(max(share, LEAST_QUALITY), 1.0)
            covered[out, slot] = up[n] & (way["ground2"] <= cell["radius2"])
        for slot in range(width):
            received_mw[out, slot] = _milliwatts(received_mw[out, slot])
        _interfere(
            cells, near, listed, far_mw, density, up, activity, out, covered, received_mw, sinr
        )
