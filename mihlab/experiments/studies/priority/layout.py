"""Random draws of the paper's experiment (section 5.1), on a layout fitted to its results."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hoe.decide import profit as paper
from hoe.decide.arrays import NONE, Bools, Floats, Ints
from mihlab.support.streams import stream
from networks.radio import RadioMap
from networks.reports import Tech
from networks.spec import PAPER, CellSpec

BASE_STATIONS = ((0.0, 0.0), (700.0, 0.0))
ACCESS_POINTS = 4
CORNER, EXTENT = (225.0, -100.0), (250.0, 200.0)
RATES_KBPS = (32.0, 56.0, 87.0, 300.0, 500.0, 1200.0, 150.0, 700.0, 1000.0)
"""Table 3."""
LEVELS = (1, 2, 3)
SIZES = range(30, 139)
METRICS = ("profit", "satisfaction", "signal_quality", "power_mw_per_kbps", "blocked_rate_pct")


@dataclass(frozen=True)
class Draw:
    """The cells, and the terminals in the order in which they join."""

    cells: list[CellSpec]
    position: Floats
    level: Ints
    rate_kbps: Floats
    signal_weight: Floats


def draw(seed: int, number: int) -> Draw:
    random, count = stream(seed, "priority", str(number)).random, SIZES[-1]

    def uniform(rows: int, columns: int) -> Floats:
        return np.array([random() for _ in range(rows * columns)]).reshape(rows, columns)

    def cell(name: str, tech: Tech, position: Sequence[float]) -> CellSpec:
        settings: dict[str, Any] = PAPER[tech]
        return CellSpec(name, tech, (position[0], position[1]), **settings)

    points = (uniform(ACCESS_POINTS, 2) * EXTENT + CORNER).tolist()
    cells = [cell(f"bs{n}", "lte", at) for n, at in enumerate(BASE_STATIONS, 1)]
    cells += [cell(f"ap{n}", "wifi", at) for n, at in enumerate(points, 1)]
    chance = uniform(count, 4)
    return Draw(
        cells,
        position=chance[:, :2] * EXTENT + CORNER,
        level=np.resize(LEVELS, count),
        rate_kbps=np.array(RATES_KBPS)[(chance[:, 2] * len(RATES_KBPS)).astype(np.int64)],
        signal_weight=0.1 + 0.8 * chance[:, 3],
    )


class Stack:
    """A draw at many sizes, each of which has its own profits (Eqs. 9 and 10).

    A row is one terminal at one size. Rows go by size, then level, then terminal, so that each
    problem P3 is a slice, and one NumPy call serves all sizes.
    """

    def __init__(self, world: Draw, sizes: Sequence[int]) -> None:
        by_level = np.argsort(world.level, kind="stable")
        at, place = (by_level < np.array(sizes)[:, None]).nonzero()
        self.sizes, self.terminal = sizes, by_level[place]
        self.level = world.level[self.terminal]
        self._shape = len(sizes), int(world.level.max())
        self._group = at * self._shape[1] + self.level - 1
        starts = self._group.searchsorted(np.arange(np.prod(self._shape) + 1)).tolist()
        slices = list(map(slice, starts, starts[1:]))
        self.rows = [slices[n : n + self._shape[1]] for n in range(0, len(slices), self._shape[1])]
        """By the index of the size, then by level from the lowest."""

        radio, rate = RadioMap(world.cells), world.rate_kbps[:, None]
        links = radio.links(world.position)
        self.capacity = np.array([cell.capacity_units for cell in world.cells])
        self.rate_kbps = world.rate_kbps[self.terminal]
        self.weight = radio.units(rate, links.efficiency)[self.terminal]
        self._unit_khz, self._quality = radio.unit_khz, links.quality[self.terminal]
        self._power_mw = radio.power_mw(rate)[self.terminal]
        self.profit = paper.profit(
            links.covered[self.terminal],
            self._quality,
            self._power_mw,
            level=self._group,
            rate_kbps=self.rate_kbps,
            signal_weight=world.signal_weight[self.terminal],
        )
        self._best = self.profit.max(axis=1)  # above 0: the base stations cover the whole area

    def desirability(self, kind: paper.Desirability) -> Floats:
        return paper.desirability(
            kind, self.profit, units=self.weight, unit_khz=self._unit_khz, rate_kbps=self.rate_kbps
        )

    def sums(self, values: Floats | Bools) -> Floats:
        """Of a value per row, by size and level."""
        total = np.bincount(self._group, values, self._shape[0] * self._shape[1])
        return total.astype(np.float64).reshape(self._shape)

    def metrics(self, cell: Ints, *, pooled: bool = False) -> Floats:
        """Eqs. 29 to 32 and the blocked rate, by size, level and metric, given each row's cell.

        ``pooled`` adds all levels together as one more.
        """
        served, rate, own = cell != NONE, self.rate_kbps, (np.arange(len(cell)), cell)
        gain, carried = served * self.profit[own], served * rate
        terms = (
            gain,
            gain / self._best * rate,
            self._quality[own] * carried,
            self._power_mw[own] * served,
            100 * (rate - carried),
            rate,
            carried,
        )
        sums = np.stack([self.sums(term) for term in terms], axis=-1)
        if pooled:
            sums = with_total(sums)
        parts, wholes = sums[..., :5], sums[..., [5, 5, 6, 6, 5]]
        return np.divide(parts, wholes, out=np.full_like(parts, np.nan), where=wholes > 0)


def with_total(by_level: Floats) -> Floats:
    return np.concatenate([by_level, by_level.sum(axis=1, keepdims=True)], axis=1)
