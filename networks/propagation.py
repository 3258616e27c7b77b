"""Path loss, the odds of a line of sight and the spread of shadowing, as functions of distance.

Distances are in metres, and everything broadcasts.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
ModelName = Literal["log-distance", "urban-macro", "urban-pico", "pedestrian"]

THERMAL_DBM_PER_HZ = -174.0
"""As 3GPP rounds it."""
EXACT_THERMAL_DBM_PER_HZ = -173.9772


class Slope(NamedTuple):
    """A loss of ``at_1m_db`` + ``per_decade_db`` log10 d, which holds beyond ``from_m``."""

    at_1m_db: float
    per_decade_db: float
    shadowing_db: float
    from_m: float = 0.0
    per_m_db: float = 0.0


class Correlation(NamedTuple):
    """The distances in metres over which each falls to 1/e."""

    blocked: float
    clear: float
    """Those two are of the shadowing."""
    sight: float


@dataclass(frozen=True)
class Model:
    blocked: Slope
    """Without a line of sight."""
    clear: tuple[Slope, ...] = ()
    """With one, by rising distance. Empty if the model does not tell the two apart."""
    odds: Callable[[Floats], Floats] = np.zeros_like
    least_m: float = 1.0
    """Shorter distances count as this."""
    rise_m: float = 0.0
    """From the terminal up to the cell. The loss follows the slant, and all else the ground."""
    clear_is_least: bool = False
    """A blocked link never has less loss than a clear one."""
    correlation: Correlation = Correlation(50, 50, 50)

    def loss_db(self, distance_m: ArrayLike, los: ArrayLike = False) -> Floats:
        """The median loss, with or without a line of sight."""
        slant_m = np.hypot(distance_m, self.rise_m) if self.rise_m else distance_m
        decades = np.log10(slant_m := np.maximum(slant_m, self.least_m))

        def of(slope: Slope) -> Floats:
            loss: Floats = slope.at_1m_db + slope.per_decade_db * decades
            return loss + slope.per_m_db * slant_m if slope.per_m_db else loss

        loss = self._pick(distance_m, los, of)
        return np.maximum(loss, self._pick(distance_m, True, of)) if self.clear_is_least else loss

    def shadowing_db(self, distance_m: ArrayLike, los: ArrayLike = False) -> Floats:
        """The standard deviation of the loss about its median."""
        return self._pick(distance_m, los, lambda s: np.full(np.shape(distance_m), s.shadowing_db))

    def los_odds(self, distance_m: ArrayLike) -> Floats:
        """The probability of a line of sight."""
        return self.odds(np.maximum(distance_m, 1.0))

    def draw_loss_db(self, distance_m: ArrayLike, random: np.random.Generator) -> Floats:
        """For terminals that stand still: each pair draws its line of sight and its shadowing."""
        shape = np.shape(distance_m)
        los = random.random(shape) < self.los_odds(distance_m)
        shadow = random.standard_normal(shape) * self.shadowing_db(distance_m, los)
        return self.loss_db(distance_m, los) + shadow

    def _pick(self, distance_m: ArrayLike, los: ArrayLike, of: Callable[[Slope], Floats]) -> Floats:
        value = of(self.blocked)
        for slope in self.clear:
            holds = np.logical_and(los, np.greater_equal(distance_m, slope.from_m))
            value = np.where(holds, of(slope), value)
        return value


def _macro_odds(distance_m: Floats) -> Floats:
    near = np.exp(-distance_m / 36)
    odds: Floats = np.minimum(18 / distance_m, 1) * (1 - near) + near
    return odds


def _pico_odds(distance_m: Floats) -> Floats:
    far, near = 5 * np.exp(-156 / distance_m), 5 * np.exp(-distance_m / 30)
    odds: Floats = 0.5 - np.minimum(0.5, far) + np.minimum(0.5, near)
    return odds


def _from_1km(at_1km_db: float, per_decade_db: float, shadowing_db: float) -> Slope:
    return Slope(at_1km_db - 3 * per_decade_db, per_decade_db, shadowing_db)


URBAN_MACRO = Model(
    blocked=_from_1km(139.1033, 39.0864, 6.0),
    clear=(Slope(36.2995, 22.0, 6.0), Slope(-10.7953, 40.0, 4.0, from_m=328.4211)),
    odds=_macro_odds,
    least_m=10.0,
)
"""Rubio-Loyola et al., Tables 2 and 3, at 2.6 GHz."""

URBAN_PICO = Model(
    blocked=_from_1km(145.48, 37.5, 3.0), clear=(_from_1km(103.8, 20.9, 6.0),), odds=_pico_odds
)
"""Likewise."""


def log_distance(at_1m_db: float, exponent: float) -> Model:
    """The model of Zalghout et al., and of the annealing paper. Neither has shadowing."""
    return Model(Slope(at_1m_db, 10 * exponent, 0.0))


def pedestrian(carrier_mhz: float = 2000.0) -> Model:
    """Asheralieva and Miyanaga's Table I, for users outdoors. It is from ITU-R M.1225."""
    return Model(_from_1km(30 * math.log10(carrier_mhz) + 49, 40.0, 10.0))


def named(
    name: ModelName, *, at_1m_db: float = 34.0, exponent: float = 4.0, carrier_mhz: float = 2000.0
) -> Model:
    """Each model takes the settings that are its own, and leaves the others."""
    return {
        "log-distance": log_distance(at_1m_db, exponent),
        "urban-macro": URBAN_MACRO,
        "urban-pico": URBAN_PICO,
        "pedestrian": pedestrian(carrier_mhz),
    }[name]


def noise_dbm(bandwidth_khz: float, figure_db: float, per_hz: float = THERMAL_DBM_PER_HZ) -> float:
    """Thermal noise, as a receiver with this noise figure has it."""
    return per_hz + 10 * math.log10(1000 * bandwidth_khz) + figure_db
