"""The problems of the solver benchmarks."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from hoe.decide.arrays import Floats
from hoe.decide.profit import desirability, profit
from hoe.decide.solvers import Problem
from mihlab.experiments.studies.priority.layout import RATES_KBPS, SIZES, Stack, draw
from networks.radio import RadioMap
from networks.reports import Tech
from networks.spec import PAPER, CellSpec


def fitted_levels(seed: int, number: int) -> Iterator[Problem]:
    """Levels 3, 2 and 1 of a draw of the study, at a random size, with the cells still empty."""
    terminals = int(np.random.default_rng([seed, number]).choice(SIZES))
    stack = Stack(draw(seed, number), [terminals])
    wish = stack.desirability("efficiency")
    for rows in reversed(stack.rows[0]):
        yield Problem(stack.profit[rows], stack.weight[rows], stack.capacity, wish[rows])


def city(rng: np.random.Generator, terminals: int) -> Problem:
    """A base station and two access points per 100 terminals, on a grid of 500 m."""
    stations = terminals // 100
    rows = max(k for k in range(1, math.isqrt(stations) + 1) if stations % k == 0)
    grid = [(250 + 500 * (k // rows), 250 + 500 * (k % rows)) for k in range(stations)]
    corners = (0, 0), (500 * stations // rows, 500 * rows)
    cells = _cells(grid, rng.uniform(*corners, (2 * stations, 2)))
    return _problem(rng, cells, rng.uniform(*corners, (terminals, 2)))


def correlated(rng: np.random.Generator, terminals: int, cells: int) -> Problem:
    """All are in reach of all cells, and profits follow the weights, which makes packing hard."""
    weight = rng.integers(10, 100, (terminals, cells))
    gain = weight + 10 * rng.random(weight.shape)
    return Problem(gain, weight, weight.sum(axis=0) // (2 * cells), gain / weight)


def or_library(path: Path) -> tuple[Problem, int]:
    """An instance as profits of C - cost, and that C, which is above any total cost."""
    agents, jobs, *numbers = map(int, path.read_text().split())
    cost, weight = np.reshape(numbers[:-agents], (2, agents, jobs)).transpose(0, 2, 1).copy()
    offset = int(cost.max(axis=1).sum()) + 1
    gain = (offset - cost).astype(np.float64)
    return Problem(gain, weight, np.array(numbers[-agents:]), gain / weight), offset


def _cells(stations: Any, access_points: Floats) -> list[CellSpec]:
    def cell(tech: Tech, position: Any) -> CellSpec:
        parameters: dict[str, Any] = PAPER[tech]
        return CellSpec(tech, tech, tuple(position), **parameters)

    return [cell("lte", at) for at in stations] + [cell("wifi", at) for at in access_points]


def _problem(rng: np.random.Generator, cells: list[CellSpec], positions: Floats) -> Problem:
    radio, size = RadioMap(cells), len(positions)
    links, rate = radio.links(positions), rng.choice(RATES_KBPS, size)
    gain = profit(
        links.covered,
        links.quality,
        radio.power_mw(rate[:, None]),
        level=np.ones(size, dtype=np.int64),
        rate_kbps=rate,
        signal_weight=rng.uniform(0.1, 0.9, size),
    )
    units = radio.units(rate[:, None], links.efficiency)
    wish = desirability("efficiency", gain, units=units, unit_khz=radio.unit_khz, rate_kbps=rate)
    return Problem(gain, units, np.array([cell.capacity_units for cell in cells]), wish)
