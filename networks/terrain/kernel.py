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
_NEPER = math.log(10) / 10
_SIN_60 = math.sqrt(3) / 2
_SPOT = np.dtype(
    [("i", np.int64), ("j", np.int64), ("weights", np.float64, 4), ("common", np.float64)]
)
"""Where a terminal stands on the map of one scale."""
_MATRIX = array(np.float64, 2)


@leaf
def _shadow(maps: Any, scale: Any, spot: Any, corner_x: int, corner_y: int) -> Any:
    m, mask, w = scale["map"], maps.shape[1] - 1, spot["weights"]
    i0, j0 = np.uint64((spot["i"] + corner_x) & mask), np.uint64((spot["j"] + corner_y) & mask)
    i1 = np.uint64((spot["i"] + corner_x + 1) & mask)
    j1 = np.uint64((spot["j"] + corner_y + 1) & mask)
    value: float = w[0] * maps[m, i0, j0] + w[1] * maps[m, i0, j1]
    value += w[2] * maps[m, i1, j0] + w[3] * maps[m, i1, j1]
    return value


@leaf
def _locate(maps: Any, scale: Any, spot: Any, x: float, y: float) -> None:
    """The weights of the four points around it. They keep the variance at 1 between points."""
    i, j = math.floor(x * scale["per_m"]), math.floor(y * scale["per_m"])
    u, v, w = x * scale["per_m"] - i, y * scale["per_m"] - j, spot["weights"]
    a, b, c, d = (1 - u) * (1 - v), (1 - u) * v, u * (1 - v), u * v
    variance = a * a + b * b + c * c + d * d
    variance += 2 * (scale["beside"] * (a + d) * (b + c) + scale["diagonal"] * (a * d + b * c))
    norm = 1 / math.sqrt(variance)
    spot["i"], spot["j"], w[0], w[1], w[2], w[3] = i, j, a * norm, b * norm, c * norm, d * norm
    spot["common"] = _shadow(maps, scale, spot, 0, 0)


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
def _read(paths: Any, stand: int, kind: int, row: Any, part: float, column: int) -> float:
    at = np.uint64(stand), np.uint64(kind), np.uint64(row), np.uint64(column)
    low: float = paths[at]
    high: float = paths[at[0], at[1], np.uint64(row + 1), at[3]]
    return low + part * (high - low)


@kernel(
    array(CELL), array(TERMINAL), array(np.float32, 4), array(np.float64, 3), _MATRIX,
    array(np.float32, 3), array(SCALE), array(np.float64), FLOAT,
    array(np.bool_), array(np.float64), array(np.int64), array(np.int64), _MATRIX, _MATRIX,
    array(np.int64, 2), _MATRIX, array(np.bool_, 2), _MATRIX, _MATRIX, _MATRIX,
)  # fmt: skip
def receive(
    cells: Any, terminals: Any, paths: Any, shelters: Any, across: Any,
    maps: Any, scales: Any, wrap_m: Any, site_correlation: float,
    up: Any, activity: Any, rows: Any, into: Any, places: Any, shadowed_at: Any,
    near: Any, far_mw: Any, covered: Any, quality: Any, received_mw: Any, sinr: Any,
) -> None:  # fmt: skip
    """For each of the terminals ``rows``, fill the row ``into`` of the last four.

    ``places`` go by ``into`` too, and the others by terminal. One row of ``near`` stands for all.
    """
    spots, width = np.zeros(len(scales), dtype=_SPOT), near.shape[1]
    density, masks = np.zeros(cells["band"].max() + 2), np.empty(width, dtype=np.bool_)
    shared, apart = math.sqrt(site_correlation), math.sqrt(1 - site_correlation)
    wraps, half = wrap_m[0] != 0 or wrap_m[1] != 0, maps.shape[1] // 2
    for k in range(len(rows)):
        terminal, out = terminals[rows[k]], np.uint64(into[k])
        listed, stand = np.uint64(rows[k] if len(near) > 1 else 0), terminal["kind"]
        x, y = places[out, 0], places[out, 1]
        for s in range(len(scales)):
            _locate(maps, scales[s], spots[s], shadowed_at[rows[k], 0], shadowed_at[rows[k], 1])
        site, east, north, ground2, loss_db, down_db, inverse = -1, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
        for slot in range(width):
            n = np.uint64(near[listed, slot])
            cell = cells[n]
            if cell["site"] != site:
                site, kind, east, north = cell["site"], cell["kind"], x - cell["x"], y - cell["y"]
                if wraps:
                    east, north = _wrapped(east, north, wrap_m)
                ground2 = east * east + north * north
                # A float's exponent and first digits number its row, which saves a logarithm.
                bits = np.float64(min(max(ground2, 1.0), _FARTHEST2)).view(np.int64)
                row = (bits >> _FRACTION_BITS) - (1023 << ROW_BITS)
                part = (bits & ((1 << _FRACTION_BITS) - 1)) * 2.0**-_FRACTION_BITS
                at, sight, s = (cell["corner_x"], cell["corner_y"]), 0.0, cell["sight"]
                if s >= 0:
                    sight = _shadow(maps, scales[s], spots[s], at[0] + half, at[1] + half)
                clear = int(sight < _read(paths, stand, kind, row, part, SIGHT))
                loss_db = _read(paths, stand, kind, row, part, LOSS + clear)
                if (s := cell["clear"] if clear else cell["blocked"]) >= 0:
                    shadow = apart * _shadow(maps, scales[s], spots[s], at[0], at[1])
                    shadow += shared * spots[s]["common"]
                    loss_db += shadow * _read(paths, stand, kind, row, part, DEVIATION + clear)
                if shelters[stand, kind, 0]:
                    wall_db = (
                        shelters[stand, kind, 0] + shelters[stand, kind, 1] * terminal["normal"]
                    )
                    loss_db += max(wall_db, 0.0) + shelters[stand, kind, 2] * terminal["depth_m"]
                inverse = -1.0
            dbm = cell["sent_dbm"] - loss_db
            if cell["antenna"] >= 0:
                if inverse < 0:
                    inverse = 1 / math.sqrt(max(ground2, 1e-18))
                    down_db = _read(paths, stand, kind, row, part, DOWN)
                    stack_db = _read(paths, stand, kind, row, part, STACK)
                cosine = (east * cell["east"] + north * cell["north"]) * inverse
                angle = max(cosine + 1, 0.0) * (ANGLES / 2)
                pattern, step = cell["antenna"], int(angle)
                low, high = across[pattern, step], across[pattern, step + 1]
                dbm += stack_db - min(
                    low + (angle - step) * (high - low) + down_db, cell["back_db"]
                )
            dbm = min(dbm, cell["most_dbm"])
            quality[out, slot] = min(
                max((dbm - cell["edge_dbm"]) * cell["per_db"], LEAST_QUALITY), 1
            )
            received_mw[out, slot] = mw = math.exp(dbm * _NEPER) if up[n] else 0.0
            masks[slot] = up[n] and ground2 <= cell["radius2"]
            sinr[out, slot] = mw = mw * activity[n] * cell["per_khz"]
            density[np.uint64(cell["band"] + 1)] += mw
        for slot in range(width):
            cell = cells[np.uint64(near[listed, slot])]
            unwanted = cell["noise_mw"]
            if cell["band"] >= 0:
                others = density[np.uint64(cell["band"] + 1)] - sinr[out, slot]
                unwanted += max(others, 0.0) * cell["khz"] + far_mw[listed, slot]
            sinr[out, slot] = ratio = received_mw[out, slot] / unwanted
            covered[out, slot] = masks[slot] & (ratio >= cell["least_sinr"])
        if len(density) <= width:
            density[:] = 0
        else:
            for slot in range(width):
                density[cells[near[listed, slot]]["band"] + 1] = 0
