"""The radio and resource model of Zalghout et al., for many terminals and cells at once."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from networks import carriers, lte
from networks.path import Path
from networks.spec import CellSpec

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

Cells = Ints | slice
ALL = slice(None)

_MOST_UNITS = 2.0**40  # far above any capacity, and far below an overflow
LEAST_EFFICIENCY = 1e-12
_BOUNDLESS = 1e30


def scalars(array: NDArray[Any]) -> Any:
    """A view that reads and writes single items three times as fast, as Python's own numbers."""
    return array.data


def with_headroom(units: Ints, headroom_pct: float) -> Ints:
    """It rounds down, or a call of one unit would hold two."""
    return units + (units * headroom_pct / 100).astype(np.int64)


class Links(NamedTuple):
    """Terminal by cell, or by its nearby cells. Only a covered pair's values mean anything."""

    covered: Bools
    efficiency: Floats
    """In bit/s/Hz: the gamma of Eq. 2, or what the link's transport blocks carry."""
    quality: Floats
    """Eq. 6."""
    received_mw: Floats
    """Of one channel."""
    sinr: Floats
    """Eq. 1, as a ratio."""


class RadioMap:
    """The cells' transmitters. One that is not ``up`` neither covers nor interferes."""

    def __init__(self, specs: Sequence[CellSpec]) -> None:
        def column(name: str) -> Floats:
            return np.array([getattr(spec, name) for spec in specs], dtype=np.float64)

        self.up = np.ones(len(specs), dtype=np.bool_)
        self.activity = np.ones(len(specs))
        """The share of its full power with which each interferes."""
        self.position = column("position")
        self._x, self._y = self.position.T.copy()
        self.radius_m = column("radius_m")
        self._log_radius2 = np.log(self.radius_m**2)
        self.radius2: Floats = np.where(column("bounded") > 0, self.radius_m**2, _BOUNDLESS)
        self.unit_khz, self.channel_khz = column("unit_khz"), column("channel_khz")
        self.noise_mw = 10 ** (column("noise_dbm") / 10)
        """Of one channel."""
        self._alpha, self._psi = column("power_mw_per_kbps"), column("base_power_mw")

        names = list(dict.fromkeys(spec.band for spec in specs if spec.band))
        self.bands = max(len(names), 1)
        self.band: Ints = np.array([names.index(spec.band) if spec.band else 0 for spec in specs])
        """Numbered from 0. It means nothing for a cell that never ``interferes``."""
        self.interferes = np.array([spec.band is not None for spec in specs])
        self._banded = None if self.interferes.all() else self.interferes.astype(np.float64)

        paths = [spec.path for spec in specs]
        at_1m_db = np.array([path.model.blocked.at_1m_db for path in paths])
        self._sent_dbm = column("tx_power_dbm") + column("antenna_gain_db")
        self._mw_at_1m = 10 ** ((self._sent_dbm - at_1m_db) / 10)
        self.exponent = np.array([path.model.blocked.per_decade_db / 10 for path in paths])
        given = [spec.path_loss_model == "log-distance" for spec in specs]
        self.exponent[given] = column("path_loss_exponent")[given]  # 10 x / 10 is not always x
        self._fourth_power = bool((self.exponent == 4).all())
        by_path = defaultdict[Path, list[int]](list)
        for n, path in enumerate(paths):
            by_path[path].append(n)
        self._uneven = {path: np.array(own) for path, own in by_path.items() if not path.even}
        self.even = not self._uneven
        """Whether every cell's signal falls by one power of the distance, and by nothing else."""
        self.random = any(path.random for path in self._uneven)
        """Whether any cell's links depend on ``draws``."""

        self.least_sinr = column("least_sinr")
        """Below it, a cell does not cover."""
        self.floored = bool(self.least_sinr.any())
        self._by_cqi = np.array([spec.rate == "cqi" for spec in specs])
        self._attenuated = np.array([spec.rate == "attenuated" for spec in specs])
        self._peak = column("peak_efficiency")
        self._any_cqi, self._any_attenuated = self._by_cqi.any(), self._attenuated.any()
        self._phys = {
            phy: np.array([spec.phy is phy for spec in specs])
            for phy in dict.fromkeys(spec.phy for spec in specs)
            if phy
        }
        self._blocks = np.minimum(column("channels"), lte.MAX_BLOCKS).astype(np.int64)

    def offsets(self, positions: Floats, cells: Cells = ALL) -> tuple[Floats, Floats]:
        """East and north, from each cell to each terminal."""
        return positions[:, :1] - self._x[cells], positions[:, 1:] - self._y[cells]

    def squared_distances(self, positions: Floats, cells: Cells = ALL) -> Floats:
        east, north = self.offsets(positions, cells)
        east *= east
        east += np.square(north, out=north)
        return east

    def received_mw(self, distance2: Floats, cells: Cells = ALL) -> Floats:
        """At these squared distances, on a map that is ``even``."""
        loss: Floats = np.maximum(distance2, 1.0)
        if self._fourth_power:  # the usual exponent takes a tenth of the time
            loss *= loss
        else:
            np.log(loss, out=loss)
            loss *= _of(self.exponent / 2, cells)
            np.exp(loss, out=loss)
        return np.divide(_of(self._mw_at_1m * self.up, cells), loss, out=loss)

    def shares(self, cells: Cells = ALL) -> Floats:
        """Of its full power, with which each interferes now."""
        return _of(self.interferes * self.activity, cells)

    def links(
        self,
        positions: Floats,
        cells: Cells = ALL,
        far_mw: Floats | None = None,
        draws: Floats | None = None,
    ) -> Links:
        """Eqs. 1, 2, 6 and 11. Every other cell of a link's band interferes with it.

        On an ``even`` map ``cells`` may list some cells for each terminal, with ``far_mw`` from the
        rest of each one's band. ``draws`` are standard normal, 2 by terminal by cell, for shadowing
        and for the line of sight. Without them each link has its median.
        """
        distance2 = self.squared_distances(positions, cells)
        covered = distance2 <= _of(np.where(self.up, self.radius2, -1.0), cells)
        received, shaped = self.received_mw(distance2, cells), []
        for path, own in self._uneven.items():
            shadow, sight = (0.0, 0.0) if draws is None else draws[:, :, own]
            loss_db = path.loss_db(np.sqrt(distance2[:, own]), shadow, sight)
            received[:, own] = 10 ** ((self._sent_dbm[own] - loss_db) / 10) * self.up[own]
            shaped.append((own, path.quality(loss_db, self.radius_m[own])))
        sinr = self.unwanted_mw(received, cells, far_mw)
        np.divide(received, sinr, out=sinr)
        if self.floored:
            covered &= sinr >= self.least_sinr[cells]

        # Logarithms are most of the work, and few pairs are covered.
        pairs = covered.ravel().nonzero()[0]
        of = pairs % covered.shape[1] if isinstance(cells, slice) else cells.take(pairs)
        efficiency, quality = np.full(sinr.shape, LEAST_EFFICIENCY), np.zeros(sinr.shape)
        efficiency.ravel()[pairs] = self.efficiency(sinr.take(pairs), of)
        reach = np.log(np.maximum(distance2.take(pairs), 1.0)) / self._log_radius2[of]
        quality.ravel()[pairs] = np.maximum(1 - reach, 0)
        for own, values in shaped:
            quality[:, own] = values
        return Links(covered, efficiency, quality, received, sinr)

    def efficiency(self, sinr: Floats, cells: Cells) -> Floats:
        efficiency = 1 + sinr
        np.log2(efficiency, out=efficiency)
        if self._any_attenuated:
            capped = np.minimum(carriers.ATTENUATION * efficiency, self._peak[cells])
            np.copyto(efficiency, capped, where=self._attenuated[cells])
        if self._any_cqi:
            stepped = lte.efficiency(lte.tbs_index_at(sinr), self._blocks[cells])
            np.copyto(efficiency, stepped, where=self._by_cqi[cells])
        for phy, own in self._phys.items():
            np.copyto(efficiency, phy.efficiency(sinr), where=own[cells])
        return np.maximum(efficiency, LEAST_EFFICIENCY, out=efficiency)

    def units_at(self, rate_kbps: Floats, sinr: Floats, cells: Ints) -> Ints:
        """What rates would need at these SINRs. Too low a SINR needs more than any cell has."""
        units = self.units(rate_kbps, self.efficiency(sinr, cells), cells)
        return np.where(sinr < self.least_sinr[cells], int(_MOST_UNITS), units)

    def unwanted_mw(self, received: Floats, cells: Cells, far_mw: Floats | None = None) -> Floats:
        """Each link's noise plus interference."""
        shared = received * self.shares(cells)
        unwanted: Floats = np.subtract(self.band_sums(shared, cells), shared, out=shared)
        if far_mw is not None:
            unwanted += far_mw
        if self._banded is not None:
            unwanted *= self._banded[cells]
        unwanted += _of(self.noise_mw, cells)
        return unwanted

    def band_sums(self, mw: Floats, cells: Cells) -> Floats:
        """For each link, the sum of those in its row that have its band."""
        if self.bands == 1:
            total: Floats = np.einsum("ij->i", mw)  # on short rows, sum() is much slower
            return total[:, None]
        group = self.band[cells] + self.bands * np.arange(len(mw))[:, None]
        if self.bands > mw.shape[1]:  # most bands are not in a row, and need no sum
            group = np.unique(group, return_inverse=True)[1].reshape(mw.shape)
        return np.asarray(np.bincount(group.ravel(), mw.ravel())[group], dtype=np.float64)

    def units(self, rate_kbps: Floats | float, efficiency: Floats, cells: Cells = ALL) -> Ints:
        """The beta of Eq. 17: the units that carry a rate."""
        exact = rate_kbps / (self.unit_khz[cells] * efficiency)
        units = np.ceil(np.minimum(exact, _MOST_UNITS)).astype(np.int64)
        for phy, own in self._phys.items():  # airtime is not in proportion to the rate
            at = np.broadcast_to(own[cells], units.shape)
            rates = np.broadcast_to(rate_kbps, units.shape)[at].tolist()
            units[at] = list(map(phy.units, rates, efficiency[at].tolist()))
        return units

    def power_mw(self, rate_kbps: Floats | float, cells: Cells = ALL) -> Floats:
        """Eq. 7: what a terminal consumes while it receives a rate."""
        return self._alpha[cells] * rate_kbps + self._psi[cells]

    def seconds_to_edge(self, positions: Floats, velocities: Floats, cells: Ints) -> Floats:
        """When covered terminals pass their cells' radius, if they keep course and speed."""
        dx, dy = positions[..., 0] - self._x[cells], positions[..., 1] - self._y[cells]
        east, north = velocities[..., 0], velocities[..., 1]
        speed2, outward = east * east + north * north, dx * east + dy * north
        slack = np.maximum(self.radius2[cells] - (dx * dx + dy * dy), 0)
        ahead = np.sqrt(outward * outward + speed2 * slack) - outward
        seconds: Floats = np.divide(
            ahead, speed2, out=np.full_like(ahead, np.inf), where=speed2 > 0
        )
        return seconds


def _of(by_cell: Floats, cells: Cells) -> Floats:
    """To broadcast over links. One value for all is twice as fast as one for each."""
    same = by_cell.tobytes() == by_cell[:1].tobytes() * len(by_cell)
    return by_cell[:1] if same else by_cell[cells]
