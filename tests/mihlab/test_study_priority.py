import math

import numpy as np
import pytest

from hoe.decide.solvers import Problem, solver
from mihlab.experiments.statistics import Moments
from mihlab.experiments.studies.priority import preferences, solving, strategies
from mihlab.experiments.studies.priority.layout import METRICS, SIZES, Stack, draw
from mihlab.experiments.studies.priority.solving import Variant


def link(world, m, n):
    """Quality, power, units and kHz of a pair, in plain arithmetic from section 5.1."""
    distances = [max(math.dist(world.position[m], cell.position), 1) for cell in world.cells]
    d, rate = distances[n], world.rate_kbps[m]
    if n < 2:
        received = [10 ** ((26 - 34 - 40 * math.log10(each)) / 10) for each in distances[:2]]
        sinr = received[n] / (received[1 - n] + 10**-11.145)
        radius, unit_khz, power = 500, 180 / 1000, 0.05197 * rate + 1288.04
    else:
        sinr = 10 ** ((23 - 38.2 - 30 * math.log10(d) + 90) / 10)
        radius, unit_khz, power = 200, 1000 / 10000, 0.13701 * rate + 132.86
    units = math.ceil(rate / (unit_khz * math.log2(1 + sinr)))
    return 1 - math.log(d) / math.log(radius), power, units, units * unit_khz


def the_slow_way(world, size, variant):
    """The metrics by level, with nothing stacked or reused."""
    free, found = np.array([75_000] * 2 + [10_000] * 4), []
    for level in (3, 2, 1):
        own = range(level - 1, size, 3)
        links = np.array([[link(world, m, n) for n in range(6)] for m in own])
        quality, power, units, khz = links.transpose(2, 0, 1)
        rate, weight, covered = world.rate_kbps[own], world.signal_weight[own, None], quality >= 0
        per_kbps = weight * quality / quality.max() + (1 - weight) * power[covered].min() / power
        gain = covered * per_kbps * rate[:, None]
        wish = gain / (khz if variant.desirability == "efficiency" else rate[:, None])
        problem = Problem(gain, units.astype(np.int64), free.copy(), wish)
        chosen = solver(variant.solver)(problem).assignment
        served = [(m, n) for m, n in enumerate(chosen) if n >= 0]
        carried = sum(rate[m] for m, _ in served)
        for m, n in served:
            free[n] -= units[m, n]
        found.append(
            [
                sum(gain[m, n] for m, n in served) / rate.sum(),
                sum(gain[m, n] / gain[m].max() * rate[m] for m, n in served) / rate.sum(),
                sum(quality[m, n] * rate[m] for m, n in served) / carried,
                sum(power[m, n] for m, n in served) / carried,
                100 * (1 - carried / rate.sum()),
            ]
        )
    return np.array(found[::-1])


@pytest.mark.parametrize("number", range(3))
def test_a_draw_equals_the_papers_equations_done_the_slow_way(number):
    solvers = ("regret", "profit", "relaxation")
    found, world = solving.measure(solvers, 1, number), draw(1, number)
    for variant in solving.variants(solvers):
        for size in {30, 31, 101, 114, 136, 137, 138} & {*variant.sizes}:
            ours = found[variant.name][variant.sizes.index(size)]
            assert ours == pytest.approx(the_slow_way(world, size, variant), abs=1e-9)
    at = SIZES.index(126)
    assert (found["profit - regret"][-2] == found["profit"][at] - found["regret"][at]).all()


def test_a_level_with_nobody_served_has_no_quality_or_power():
    stack = Stack(draw(1, 0), [30])
    metrics = stack.metrics(np.full(30, -1))
    np.testing.assert_array_equal(metrics[0], [[0, 0, np.nan, np.nan, 100]] * 3)


def test_it_agrees_with_an_independent_implementation_of_the_fitted_layout():
    stacks = [Stack(draw(1, number), [30, 138]) for number in range(400)]
    found = {
        name: Moments.of([stack.metrics(solving.assign(stack, Variant(name))) for stack in stacks])
        for name in ("regret", "greedy", "profit")
    }
    for name, at, level, metric, theirs, rounding in (
        ("regret", 0, 3, "profit", 0.575, 0.0005),
        ("regret", 1, 3, "satisfaction", 0.98, 0.005),
        ("regret", 1, 2, "satisfaction", 0.55, 0.005),
        ("regret", 1, 1, "satisfaction", 0.26, 0.005),
        ("regret", 1, 3, "blocked_rate_pct", 0, 0),
        ("regret", 1, 2, "blocked_rate_pct", 0, 0.05),
        ("regret", 1, 1, "blocked_rate_pct", 7.7, 0.05),
        ("greedy", 1, 1, "blocked_rate_pct", 7.6, 0.05),
        ("profit", 1, 1, "blocked_rate_pct", 21, 0.5),
    ):
        mean, ci95, _ = found[name][at, level - 1, METRICS.index(metric)].estimate()
        # Theirs are means of 400 draws too, with as wide an interval.
        assert abs(mean - theirs) <= ci95 * 2**0.5 + rounding, (name, level, metric)


def test_the_global_strategy_is_at_least_as_good_for_the_top_level_as_the_solver_alone():
    found = strategies.measure(1, 0)
    alone = solving.measure(["regret"], 1, 0)["regret"]
    assert (found["global"][:, 2, 0] >= alone[:, 2, 0] - 1e-9).all()
    assert found["global"][-1, -1, -1] == 1 + 2 + 3 * 136
    assert found["flowchart-no-solver"][-1, -1, -1] == 0 < found["flowchart"][-1, -1, -1] < 411


def test_a_terminal_that_cares_only_for_signal_takes_the_best_while_there_is_room():
    world, found = draw(1, 2), preferences.measure(1, 2)  # a draw that leaves room at 35
    first = dict(zip(preferences.COLUMNS, found["signal"][0], strict=True))
    assert first["satisfaction"] == pytest.approx(1)
    best = [max(range(6), key=lambda n: link(world, m, n)[0]) for m in range(35)]
    assert first["on_lte_pct"] == pytest.approx(100 * sum(n < 2 for n in best) / 35)
    assert first["on_lte_pct"] + first["on_wifi_pct"] == pytest.approx(100)
