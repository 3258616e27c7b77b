"""What lies between a cell and a terminal: a propagation model, as one cell's settings bend it."""

from typing import Literal, NamedTuple

import numpy as np

from networks.propagation import Floats, Model

Sight = Literal["random", "always", "never"]

_LEAST_QUALITY = 1e-3  # a profit of 0 would put a link that covers out of reach


class Path(NamedTuple):
    model: Model
    shadowing_db: float | None
    line_of_sight: Sight
    least_db: float | None

    @property
    def random(self) -> bool:
        own = self.model.blocked.shadowing_db if self.shadowing_db is None else self.shadowing_db
        return own > 0 or self.sight_is_random

    @property
    def even(self) -> bool:
        """Whether the loss is one slope, from 1 m on."""
        return not self.random and not self.model.clear and self.least_db is None

    @property
    def sight_is_random(self) -> bool:
        return bool(self.model.clear) and self.line_of_sight == "random"

    def loss_db(self, distance_m: Floats, shadow: Floats | float, sight: Floats | float) -> Floats:
        """``shadow`` and ``sight`` are standard normal draws."""
        model, los = self.model, self.line_of_sight == "always"
        if self.sight_is_random:
            from scipy.special import ndtr

            los = ndtr(sight) < model.los_odds(distance_m)
        given = self.shadowing_db
        deviation = model.shadowing_db(distance_m, los) if given is None else given
        loss = model.loss_db(distance_m, los) + deviation * shadow
        return loss if self.least_db is None else np.maximum(loss, self.least_db)

    def quality(self, loss_db: Floats, radius_m: Floats) -> Floats:
        """Eq. 6 for any loss: 1 at the median loss of 1 m, and 0 at that of the radius."""
        slope = self.model.blocked
        reach = (loss_db - slope.at_1m_db) / (slope.per_decade_db * np.log10(radius_m))
        quality: Floats = np.clip(1 - reach, _LEAST_QUALITY, 1)
        return quality
