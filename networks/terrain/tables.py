"""The models and antennas as tables, so that one compiled loop serves them all.

A row stands for a squared ground distance, and there are 32 to each doubling of that. Reading
between the rows is off by less than 0.01 dB, except across a step or a null of the model itself.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from networks import tr38901
from networks.antenna import ANTENNAS
from networks.propagation import Correlation, Floats
from networks.radio import Ints, RadioMap
from networks.spec import CellSpec
from networks.terrain.shadows import shadow_maps

ROW_BITS, DOUBLINGS, ANGLES = 5, 50, 2048
LOSS, DEVIATION, SIGHT, DOWN, STACK = 0, 2, 4, 5, 6
"""A table's columns. The first two are followed by their values with a line of sight."""

CELL = np.dtype(
    [
        *((name, np.float64) for name in ("x", "y", "east", "north", "back_db")),
        *((name, np.float64) for name in ("sent_dbm", "most_dbm", "edge_dbm", "per_db")),
        *((name, np.float64) for name in ("radius2", "least_sinr", "noise_mw", "khz", "per_khz")),
        *((name, np.int64) for name in ("antenna", "band", "kind", "site", "corner_x", "corner_y")),
        *((name, np.int64) for name in Correlation._fields),
    ]
)
"""Cells of one ``kind`` share their tables, and those of one ``site`` their place as well."""
TERMINAL = np.dtype([("kind", np.int64), ("normal", np.float64), ("depth_m", np.float64)])
_NEVER = 1e3  # standard deviations


class Surroundings(NamedTuple):
    """Of one terminal."""

    height_m: float = tr38901.TERMINAL_HEIGHT_M
    inside: tr38901.Enclosure | None = None
    normal: float = 0.0
    """A standard normal draw, for its wall or its car."""
    depth_m: float = 0.0


class Terrain(NamedTuple):
    seed: int
    site_keys: Sequence[int]
    """By cell: random, and the same for cells at one position."""
    correlation_m: float | None = None
    """In place of the models' own."""
    resolution_m: float | None = None
    site_correlation: float = 0.0
    wrap_m: Sequence[float] | None = None
    """From the layout to one of its six nearest copies."""


class Tables(NamedTuple):
    """In the order of the kernel's arguments."""

    cells: NDArray[Any]
    terminals: NDArray[Any]
    paths: NDArray[np.float32]
    """By kind of terminal, kind of cell, row and column."""
    shelters: Floats
    """A ``Shelter`` by kind of terminal and kind of cell."""
    across: Floats
    """By antenna, over the cosine of the angle from its boresight."""
    maps: NDArray[np.float32]
    scales: NDArray[Any]
    wrap_m: Floats
    site_correlation: float


def kind_of(spec: CellSpec) -> tuple[Any, ...]:
    vertical = spec.tilt_deg is not None and (spec.antenna, spec.height_m, spec.tilt_deg)
    return spec.path[:3], spec.path_loss_model, spec.carrier_mhz, vertical


def tables(
    specs: Sequence[CellSpec], radio: RadioMap, terminals: Sequence[Surroundings], terrain: Terrain
) -> Tables:
    kinds, kind = _numbered([kind_of(spec) for spec in specs])
    stands, stand = _numbered([each[:2] for each in terminals or [Surroundings()]])
    samples = [specs[n] for n in np.unique(kind, return_index=True)[1]]
    spans = [_correlation(spec, terrain) for spec in specs]
    distances = sorted({span for each in spans for span in each} - {0})
    maps, scales = shadow_maps(distances, terrain.resolution_m, terrain.seed)

    cells = np.zeros(len(specs), dtype=CELL)
    cells["x"], cells["y"] = radio.position.T
    cells["radius2"], cells["least_sinr"] = radio.radius2, radio.least_sinr
    cells["noise_mw"], cells["band"] = radio.noise_mw, np.where(radio.interferes, radio.band, -1)
    cells["kind"] = kind
    ways = [(x.position, x.azimuth_deg is None, k) for x, k in zip(specs, kind, strict=True)]
    cells["site"] = _numbered(ways)[1]
    cells["corner_x"], cells["corner_y"] = np.divmod(np.array(terrain.site_keys), 2**26)
    for name, column in zip(Correlation._fields, zip(*spans, strict=True), strict=True):
        cells[name] = [distances.index(span) if span else -1 for span in column]
    for cell, spec in zip(cells, specs, strict=True):
        _describe(cell, spec)

    own = np.zeros(len(terminals), dtype=TERMINAL)
    own["kind"] = stand[: len(terminals)]
    own["normal"], own["depth_m"] = np.array([x[2:] for x in terminals]).reshape(-1, 2).T
    paths = np.empty((len(stands), len(kinds), (DOUBLINGS << ROW_BITS) + 1, 8), dtype=np.float32)
    shelters = np.empty((*paths.shape[:2], len(tr38901.Shelter._fields)))
    for i, (height_m, inside) in enumerate(stands):
        for k, spec in enumerate(samples):
            paths[i, k] = _path_table(spec, height_m, inside not in (None, "car"))
            shelters[i, k] = tr38901.shelter(inside, spec.path_loss_model, spec.carrier_mhz)
    angles = np.degrees(np.arccos(np.linspace(-1, 1 + 2 / ANGLES, ANGLES + 2).clip(-1, 1)))
    across = np.array([each.across_db(angles) for each in ANTENNAS.values()])
    wrap_m = np.array(terrain.wrap_m or (0.0, 0.0), dtype=np.float64)
    return Tables(
        cells, own, paths, shelters, across, maps, scales, wrap_m, terrain.site_correlation
    )


def _numbered(keys: Sequence[Any]) -> tuple[list[Any], Ints]:
    numbers: dict[Any, int] = {}
    found = [numbers.setdefault(key, len(numbers)) for key in keys]
    return list(numbers), np.array(found, dtype=np.int64)


def _correlation(spec: CellSpec, terrain: Terrain) -> Correlation:
    """0 for what is not random."""
    path, given = spec.path, terrain.correlation_m
    blocked, clear, sight = [given] * 3 if given else path.model.correlation
    shadowed = (
        path.model.blocked.shadowing_db if path.shadowing_db is None else path.shadowing_db
    ) > 0
    return Correlation(blocked * shadowed, clear * shadowed, sight * path.sight_is_random)


def _describe(cell: Any, spec: CellSpec) -> None:
    cell["sent_dbm"] = sent_dbm = spec.tx_power_dbm + spec.antenna_gain_db
    coupling = spec.min_coupling_db
    cell["most_dbm"] = math.inf if coupling is None else spec.tx_power_dbm - coupling
    # Eq. 6: the quality runs from 1 at the median loss of 1 m to 0 at that of the radius.
    model = spec.path.model
    clear = model.clear_is_least and spec.line_of_sight == "always"
    near_db, edge_db = model.loss_db(np.array([1, spec.radius_m]), clear)
    cell["edge_dbm"], cell["per_db"] = sent_dbm - edge_db, 1 / max(edge_db - near_db, 1e-9)
    cell["khz"], cell["per_khz"], cell["antenna"] = spec.channel_khz, 1 / spec.channel_khz, -1
    if spec.azimuth_deg is not None:
        bearing = math.radians(spec.azimuth_deg)
        cell["east"], cell["north"] = math.sin(bearing), math.cos(bearing)
        cell["antenna"] = list(ANTENNAS).index(spec.antenna)
        cell["back_db"] = ANTENNAS[spec.antenna].back_db


def _path_table(spec: CellSpec, terminal_m: float, indoors: bool) -> Floats:
    doubling, step = np.divmod(np.arange((DOUBLINGS << ROW_BITS) + 1), 1 << ROW_BITS)
    ground_m = np.sqrt(2.0**doubling * (1 + step / (1 << ROW_BITS)))
    path, table = spec.path_to(terminal_m, indoors), np.zeros((len(ground_m), 8))
    for clear in (False, True):
        table[:, LOSS + clear] = path.model.loss_db(ground_m, clear)
        own = path.shadowing_db
        table[:, DEVIATION + clear] = (
            path.model.shadowing_db(ground_m, clear) if own is None else own
        )
    table[:, SIGHT] = _NEVER if path.line_of_sight == "always" else -_NEVER
    if path.sight_is_random:
        from scipy.special import ndtri

        table[:, SIGHT] = ndtri(path.model.los_odds(ground_m)).clip(-8, 8)
    if spec.tilt_deg is not None:
        below_deg = np.degrees(np.arctan2(spec.height_m - terminal_m, ground_m))
        table[:, DOWN] = ANTENNAS[spec.antenna].down_db(below_deg, spec.tilt_deg)
        table[:, STACK] = ANTENNAS[spec.antenna].stack_db(below_deg, spec.tilt_deg)
    return table
