"""The realistic radio over the whole map: each place's best cell, and its SINR."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from mihlab.scenario.model import Scenario
from networks.radio import Floats
from networks.reports import NONE
from networks.survey import chunks

if TYPE_CHECKING:
    from networks.terrain.field import TerrainField

MAX_PIXELS = 50_000
MAX_LINKS = 4_000_000
"""Pixels times cells."""

_MARGIN = 0.12  # of the longer side
_LEAST_MARGIN_M = 40.0


def coverage(
    scenario: Scenario, field: "TerrainField", rows: dict[str, int], visited: Floats
) -> dict[str, Any]:
    """With every cell on and sending in full. ``rows`` has the row of each terminal.

    The pixels run from the north-west, row by row, and take in the cells and the places visited.
    """
    callers = [(x.id, bool(x.inside)) for x in scenario.terminals]
    callers += [(x.members()[0], bool(x.inside)) for x in scenario.groups if x.count]
    terminal, indoors = min(callers, key=lambda each: each[1])
    points = np.concatenate([visited, field.radio.position])
    margin = max(_MARGIN * np.ptp(points, axis=0).max(), _LEAST_MARGIN_M)
    (west, south), (east, north) = points.min(axis=0) - margin, points.max(axis=0) + margin
    pixels = min(MAX_PIXELS, MAX_LINKS // len(scenario.cells))
    pixel_m = math.sqrt((east - west) * (north - south) / pixels)
    x, y = np.arange(west, east, pixel_m), np.arange(north, south, -pixel_m)
    places = np.stack(np.meshgrid(x + pixel_m / 2, y - pixel_m / 2), axis=-1).reshape(-1, 2)

    wifi = np.array([cell.tech == "wifi" for cell in scenario.cells])
    kinds = {name: own for name, own in (("cellular", ~wifi), ("Wi-Fi", wifi)) if own.any()}
    best = np.zeros((len(kinds), 2, len(places)), dtype=np.int64)
    radio = field.radio
    state = radio.up.copy(), radio.activity.copy()
    radio.up[:], radio.activity[:] = True, 1
    for part in chunks(np.arange(len(places)), len(wifi)):
        links = field.elsewhere(rows[terminal], places[part])
        for found, own in zip(best, kinds.values(), strict=True):
            usable = links.covered & own
            cell, covered = (links.received_mw * usable).argmax(axis=1), usable.any(axis=1)
            sinr = np.where(covered, links.sinr[np.arange(len(part)), cell], 1)
            found[:, part] = np.where(covered, cell, NONE), np.floor(10 * np.log10(sinr))
    radio.up[:], radio.activity[:] = state
    return {
        "terminal": terminal,
        "indoors": indoors,
        "corner": [west, north],
        "pixel": pixel_m,
        "size": [len(x), len(y)],
        "layers": [
            {"name": name, "cell": cell, "sinr": sinr}
            for name, (cell, sinr) in zip(kinds, best.tolist(), strict=True)
        ],
    }
