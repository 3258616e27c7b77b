"""Sector antennas. Angles are in degrees, and gains are in dB from the peak."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from networks.propagation import Floats

Name = Literal["36.814", "38.901"]


class Antenna(NamedTuple):
    """Its gain is ``stack_db`` less the sum of ``across_db`` and ``down_db``, up to ``back_db``."""

    width_deg: float
    height_deg: float
    back_db: float
    side_lobe_db: float
    peak_dbi: float
    elements: int = 1
    """Half a wavelength apart. A stack is tilted by its phases, and one element bodily."""

    def across_db(self, from_boresight: ArrayLike) -> Floats:
        angle = (np.asarray(from_boresight) + 180) % 360 - 180
        return np.asarray(np.minimum(12 * (angle / self.width_deg) ** 2, self.back_db))

    def down_db(self, below_horizon: ArrayLike, tilt_deg: float) -> Floats:
        angle = np.asarray(below_horizon) - (tilt_deg if self.elements == 1 else 0)
        return np.asarray(np.minimum(12 * (angle / self.height_deg) ** 2, self.side_lobe_db))

    def stack_db(self, below_horizon: ArrayLike, tilt_deg: float) -> Floats:
        lag = (np.sin(np.radians(below_horizon)) - np.sin(np.radians(tilt_deg))) / 2
        factor = np.abs(np.sinc(self.elements * lag) / np.sinc(lag))
        return np.asarray(20 * np.log10(np.maximum(factor, 1e-5)))


ANTENNAS: dict[Name, Antenna] = {
    "36.814": Antenna(70, 10, 25, 20, 14),  # Table A.2.1.1-2
    "38.901": Antenna(65, 65, 30, 30, 18, elements=10),  # Tables 7.3-1 and 7.8-1
}
