"""The outdoor and office models of 3GPP TR 38.901, and its losses in buildings and cars."""

import functools
import math
from typing import Literal, NamedTuple

import numpy as np

from networks.propagation import Correlation, Floats, Model, Slope

Name = Literal["uma", "umi", "rma", "inh", "inh-open"]
Enclosure = Literal["car", "building", "high-loss-building"]

TERMINAL_HEIGHT_M = 1.5
HEIGHT_M: dict[Name, float] = {"uma": 25.0, "umi": 10.0, "rma": 35.0, "inh": 3.0, "inh-open": 3.0}
INDOORS: tuple[Name, ...] = ("inh", "inh-open")
THROUGH_WALLS_DB: dict[Name, float] = {"uma": 7.0, "umi": 7.0, "rma": 8.0}
"""The shadowing of a link into a building, with or without a line of sight (Table 7.5-6)."""

_BUILDING_M, _STREET_M = 5.0, 20.0  # RMa's defaults


@functools.lru_cache(maxsize=4096)
def model(name: Name, carrier_mhz: float, height_m: float, terminal_m: float) -> Model:
    """Tables 7.4.1-1, 7.4.2-1, 7.5-6 and 7.6.3.1-2."""
    ghz, rise_m = carrier_mhz / 1000, height_m - terminal_m
    f, above_m = math.log10(ghz), terminal_m - TERMINAL_HEIGHT_M
    bend_m = max(4 * (height_m - 1) * (terminal_m - 1) * ghz / 0.3, 1.0)
    bend = math.log10(bend_m**2 + rise_m**2)
    clear: tuple[Slope, ...]
    if name == "uma":
        blocked = Slope(13.54 + 20 * f - 0.6 * above_m, 39.08, 6.0)
        clear = Slope(28 + 20 * f, 22.0, 4.0), Slope(28 + 20 * f - 9 * bend, 40.0, 4.0, bend_m)
        odds, spans = functools.partial(_uma_odds, terminal_m), Correlation(50, 37, 50)
    elif name == "umi":
        blocked, near_db = Slope(22.4 + 21.3 * f - 0.3 * above_m, 35.3, 7.82), 32.4 + 20 * f
        clear = Slope(near_db, 21.0, 4.0), Slope(near_db - 9.5 * bend, 40.0, 4.0, bend_m)
        odds, spans = functools.partial(_street_odds, 36), Correlation(13, 10, 50)
    elif name == "rma":
        blocked, clear = _rural(ghz, height_m, terminal_m)
        odds, spans = functools.partial(_decay, 10, 1000), Correlation(120, 37, 60)
    else:
        blocked, clear = Slope(17.3 + 24.9 * f, 38.3, 8.03), (Slope(32.4 + 20 * f, 17.3, 3.0),)
        odds, spans = functools.partial(_office_odds, name == "inh-open"), Correlation(6, 10, 10)
    return Model(blocked, clear, odds, rise_m=rise_m, clear_is_least=True, correlation=spans)


def _rural(ghz: float, height_m: float, terminal_m: float) -> tuple[Slope, tuple[Slope, ...]]:
    log, h, mast = math.log10, _BUILDING_M, math.log10(height_m)
    near = Slope(
        20 * log(40 * math.pi * ghz / 3) - min(0.044 * h**1.72, 14.77),
        20 + min(0.03 * h**1.72, 10),
        4.0,
        per_m_db=0.002 * log(h),
    )
    bend_m = 2 * math.pi * height_m * terminal_m * ghz / 0.3
    at_bend_db = near.at_1m_db + near.per_decade_db * log(bend_m) + near.per_m_db * bend_m
    decade_db = 43.42 - 3.1 * mast
    at_1km_db = (
        161.04
        - 7.1 * log(_STREET_M)
        + 7.5 * log(h)
        - (24.37 - 3.7 * (h / height_m) ** 2) * mast
        + 20 * log(ghz)
        - (3.2 * log(11.75 * terminal_m) ** 2 - 4.97)
    )
    far = Slope(at_bend_db - 40 * log(bend_m), 40.0, 6.0, bend_m)
    return Slope(at_1km_db - 3 * decade_db, decade_db, 8.0), (near, far)


def _decay(certain_m: float, scale_m: float, distance_m: Floats) -> Floats:
    return np.exp(-np.maximum(distance_m - certain_m, 0) / scale_m)


def _street_odds(scale_m: float, distance_m: Floats) -> Floats:
    near = np.minimum(18 / distance_m, 1)
    odds: Floats = near + (1 - near) * np.exp(-distance_m / scale_m)
    return odds


def _uma_odds(terminal_m: float, distance_m: Floats) -> Floats:
    high = 1.25 * (max(terminal_m - 13, 0) / 10) ** 1.5
    lift = 1 + high * (distance_m / 100) ** 3 * np.exp(-distance_m / 150)
    return np.asarray(np.minimum(_street_odds(63, distance_m) * lift, 1))


def _office_odds(is_open: bool, distance_m: Floats) -> Floats:
    if is_open:
        far = 0.54 * _decay(49, 211.7, distance_m)
        return np.where(distance_m <= 49, _decay(5, 70.8, distance_m), far)
    far = 0.32 * _decay(6.5, 32.6, distance_m)
    return np.where(distance_m < 6.5, _decay(1.2, 4.7, distance_m), far)


class Shelter(NamedTuple):
    """The loss around a terminal (clause 7.4.3). A terminal draws its own once."""

    mean_db: float
    deviation_db: float
    per_m_db: float = 0.0
    """Of its depth in a building."""


def shelter(inside: Enclosure | None, name: str, carrier_mhz: float) -> Shelter:
    """An office's own cells are on the terminal's side of the wall."""
    if inside == "car":
        return Shelter(9.0, 5.0)
    if inside is None or name in INDOORS:
        return Shelter(0.0, 0.0)
    ghz, low = carrier_mhz / 1000, inside == "building"
    glass, glass_db = (0.3, 2 + 0.2 * ghz) if low else (0.7, 25.4 + 0.11 * ghz)
    passed = glass * 10 ** (-glass_db / 10) + (1 - glass) * 10 ** (-(5 + 4 * ghz) / 10)
    return Shelter(5 - 10 * math.log10(passed), 4.4 if low else 6.5, 0.5)
