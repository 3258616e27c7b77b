"""The downlink of the paper's section V: two macro cells, three pico cells, and still users.

We assume the sites, the carrier, the 12 blocks that pico 2 shares, the queues' length, outdoor
users and Rayleigh fading that is fixed for each user and block. The paper estimates a shared
block's interference from the last slot. Its SINR target of 0 dB applies only here, and not in a
run.
"""

import numpy as np

from networks.radio import Floats
from networks.scheduling import traffic
from networks.scheduling.plane import Plane

SLOT_S = 0.0005
_QUEUE_PACKETS = 100
_BLOCK_HZ, _CARRIER_MHZ = 180e3, 2000
_NOISE_MW = _BLOCK_HZ * 10 ** ((-174 + 5) / 10)
_GAINS_DB, _SHADOWING_DB, _TARGET_SINR = 10 + 10 - 2, 10, 1.0
_MIX = 2 * ("voice",) + 3 * ("video",) + 5 * ("web",)

# Macro cells 1 and 2, then pico cells 1 to 3. Places are east + north * 1j, in km.
_SITES = np.array([0, 10, -2.5, 2.5, 12.5], dtype=np.complex128)
_RADIUS_KM = np.array([5, 5, 0.5, 0.5, 0.5])
_POWER_MW = np.array([20e3, 20e3, 2e3, 2e3, 2e3])
_MACROS = 2
# Pico 1 shares all its blocks with macro 1, pico 2 shares 12, and the rest are protected.
_BANDS = (range(50), range(63, 113), range(25), range(38, 63), range(113, 138))
_CELL = np.array([n for n, band in enumerate(_BANDS) for _ in band])
_BLOCK = np.concatenate(_BANDS)
_CLASH = (_BLOCK[:, None] == _BLOCK) & (_CELL[:, None] != _CELL)
BLOCKS = np.ones(len(_CELL), dtype=np.int64)
"""Each block of each cell is a column, since each fades by itself."""


def populate(users: int, scheduler: str, random: np.random.Generator) -> Plane:
    plane = Plane(users, BLOCKS[None], scheduler, SLOT_S, _QUEUE_PACKETS)
    plane.pool[:], plane.rate[:] = 0, _rates(users, random)
    for user, kind in enumerate(random.permutation(np.resize(_MIX, users))):
        plane.start(user, traffic.PAPER[kind], int(random.integers(2**63)))
        plane.open_account(user)
        plane.weight[user] = traffic.WEB_WEIGHT if kind == "web" else 1
    return plane


def _place(cell: int, random: np.random.Generator) -> complex:
    """Uniform in a cell. A macro cell's own users are outside the pico cells."""
    while True:
        way = _RADIUS_KM[cell] * np.sqrt(random.random()) * np.exp(2j * np.pi * random.random())
        place = complex(_SITES[cell] + way)
        if cell >= _MACROS or (abs(place - _SITES) > _RADIUS_KM)[_MACROS:].all():
            return place


def _rates(users: int, random: np.random.Generator) -> Floats:
    """Eqs. 2 to 6 and Table I. On a shared block, the other cell always interferes."""
    places = np.array([_place(user % len(_SITES), random) for user in range(users)])
    distance_km = np.maximum(abs(places[:, None] - _SITES), 0.001)
    loss_db = 40 * np.log10(distance_km) + 30 * np.log10(_CARRIER_MHZ) + 49
    gain = 10 ** ((_GAINS_DB - loss_db + random.normal(0, _SHADOWING_DB, loss_db.shape)) / 10)
    mean_mw = gain * _POWER_MW / np.bincount(_CELL)
    received_mw = mean_mw[:, _CELL] * random.exponential(size=(users, len(_CELL)))
    sinr = received_mw / (received_mw @ _CLASH + _NOISE_MW)
    usable = (distance_km <= _RADIUS_KM)[:, _CELL] & (sinr >= _TARGET_SINR)
    return np.where(usable, _BLOCK_HZ * SLOT_S * np.log2(1 + sinr), 0.0)
