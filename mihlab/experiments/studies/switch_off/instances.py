"""The 16 instances of section 6.1, with our choices for what the paper leaves out.

Ours are the band, the sites' spacing, the pico cells' square and the users' places. Each run draws
new places, lines of sight and shadowing. The control overhead takes 1 dB off every link.
"""

import math
from typing import NamedTuple

import numpy as np

from hoe.decide.arrays import Floats
from hoe.decide.switchoff import Network
from networks.propagation import EXACT_THERMAL_DBM_PER_HZ, URBAN_MACRO, URBAN_PICO, Model, noise_dbm

_COUNTS = (50, 100, 150, 200)
INSTANCES = tuple((macro, pico) for macro in _COUNTS for pico in _COUNTS)
"""Table 4: the users of the macro cells' area and of the pico cells'."""


class _Tier(NamedTuple):
    cells: int
    power_dbm: float
    reach_m: float
    model: Model


_MACRO, _PICO = _Tier(7, 46.0, 4500.0, URBAN_MACRO), _Tier(20, 36.0, 600.0, URBAN_PICO)
_RATE_KBPS = 1750.0
_GAIN_DB, _LEAST_COUPLING_DB, _OVERHEAD_DB, _NOISE_FIGURE_DB = 15.0, 70.0, 1.0, 6.0

_BAND_KHZ = 100 * 180.0
_SPACING_M = math.sqrt(3) * _MACRO.reach_m  # the widest that leaves no hole
_SQUARE_M = 1000.0
_SQUARE_CENTRE = _MACRO.reach_m * np.exp(-1j * math.pi / 6)  # where three macro cells meet
_SITES = np.append(0, _SPACING_M * np.exp(1j * math.pi / 3 * np.arange(6)))


def network(seed: int, draw: int, instance: int) -> Network:
    """Places are complex numbers, in metres."""
    random = np.random.default_rng([seed, draw, instance])
    macro_users, pico_users = INSTANCES[instance]

    def in_square(count: int) -> np.ndarray:
        x, y = random.uniform(-_SQUARE_M / 2, _SQUARE_M / 2, (2, count))
        return np.asarray(_SQUARE_CENTRE + x + 1j * y)

    radius, turn = random.random((2, macro_users))
    in_disc = _MACRO.reach_m * np.sqrt(radius) * np.exp(2j * math.pi * turn)
    users = np.append(random.choice(_SITES, macro_users) + in_disc, in_square(pico_users))
    signal, demand = np.concatenate(
        [
            _links(tier, np.abs(users[:, None] - sites), random)
            for tier, sites in ((_MACRO, _SITES), (_PICO, in_square(_PICO.cells)))
        ],
        axis=2,
    )
    return Network(signal, demand, np.ones(_MACRO.cells + _PICO.cells, dtype=np.bool_))


def _links(tier: _Tier, distance_m: Floats, random: np.random.Generator) -> Floats:
    loss_db = np.maximum(tier.model.draw_loss_db(distance_m, random) - _GAIN_DB, _LEAST_COUPLING_DB)
    noise = noise_dbm(_BAND_KHZ, _NOISE_FIGURE_DB, EXACT_THERMAL_DBM_PER_HZ)
    signal_db = tier.power_dbm - loss_db - _OVERHEAD_DB - noise
    demand = np.where(distance_m <= tier.reach_m, _RATE_KBPS / _BAND_KHZ, np.inf)
    return np.array([10 ** (signal_db / 10), demand])
