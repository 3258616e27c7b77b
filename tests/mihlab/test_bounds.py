"""Bounds and verdicts, against loss systems whose blocking is known. ``-s`` shows the figures."""

import math
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from mihlab.experiments.bounds import of_mean, of_share
from mihlab.experiments.compare.question import Objective, Question, Requirement
from mihlab.experiments.compare.samples import Samples
from mihlab.experiments.compare.search import MET, NOT_MET, UNDECIDED, Answer
from mihlab.experiments.statistics import Moments
from mihlab.present.numbers import with_bounds, with_margin
from tests.support.queueing import erlang_b

BLOCKED, COST = "total.blocked_pct", "total.latency_ms"
METRICS = ["total.answered", BLOCKED, COST]
REPETITIONS, CALLS = 200, 1000
CASES = [(10, 5), (10, 0.1), (30, 0.1)]


def samples(blocked, answered, costs=0, crowd=0):
    rows = np.column_stack(np.broadcast_arrays(answered, 100 * np.divide(blocked, answered), costs))
    crowds = {seed: {"total": crowd} for seed in range(len(rows))}
    return Samples(METRICS, dict(enumerate(rows)), crowds, len(rows))


@cache
def erlang_runs(servers, blocked_pct, count=10_000):
    """The load, and each run's blocked and offered calls. A step is an arrival or a departure."""
    load = optimize.brentq(lambda a: 100 * erlang_b(a, servers) - blocked_pct, 0.1, servers)
    random, steady = np.random.default_rng(1), stats.poisson.pmf(range(servers + 1), load)
    busy = random.choice(servers + 1, count, p=steady / steady.sum()).astype(np.int16)
    blocked, offered = np.zeros((2, count), np.int16)
    for _ in range(round(CALLS * (load + servers) / load)):
        chance = random.random(count, np.float32) * (load + servers)
        arrives, full = chance < load, busy == servers
        offered += arrives
        blocked += arrives & full
        busy += arrives & ~full
        busy -= ~arrives & (chance - load < busy)
    return load, np.array([blocked, offered], float)


def answer(points, requirements, objective=None, most=200):
    """Each point is a function from a number of seeds to its samples."""

    def extend(seeds):
        return {point: points[point[0]](count) for point, count in seeds.items()}

    start = {(n,): 10 for n in range(len(points))}
    return Answer(Question(requirements, objective), extend, start, most)


@pytest.mark.parametrize(("servers", "truth"), CASES)
def test_the_bounds_cover_the_truth(servers, truth):
    (load, runs), random, covered = erlang_runs(servers, truth), np.random.default_rng(2), {}
    for seeds in (1, 3, 10, 40):
        drawn = (random.choice(runs, seeds, axis=1) for _ in range(REPETITIONS))
        found = [samples(*each, crowd=load).figure(BLOCKED).bounds for each in drawn]
        covered[seeds] = sum(low <= truth <= high for low, high in found)
    print(servers, truth, "covered, by seeds:", covered)
    assert min(covered.values()) >= 0.9 * REPETITIONS


@pytest.mark.parametrize(("servers", "truth"), CASES)
def test_verdicts_are_seldom_wrong_however_often_they_look(servers, truth):
    (load, runs), random = erlang_runs(servers, truth), np.random.default_rng(3)

    def count(verdict, limit):
        drawn = random.choice(runs, 200, axis=1)
        point = lambda seeds: samples(*drawn[:, :seeds], crowd=load)  # noqa: E731
        return len(answer([point], [Requirement(BLOCKED, 1, limit)]).having(verdict))

    cases = (MET, truth / 1.02), (NOT_MET, truth * 1.02)
    wrongly_met, wrongly_not = (sum(count(*c) for _ in range(REPETITIONS)) for c in cases)
    print(servers, truth, "wrongly met, and not met:", wrongly_met, wrongly_not)
    assert max(wrongly_met, wrongly_not) <= 0.05 * REPETITIONS
    assert all(count(MET, truth * 3) for _ in range(10))


@pytest.mark.parametrize(("losses", "most_calls"), [(0, 10_000), (1, 10_000), (2, 20_000)])
def test_a_thousandth_takes_no_more_calls_than_it_must(losses, most_calls):
    tried = []

    def point(seeds):
        tried.append(seeds)
        return samples(np.arange(seeds) < losses, np.full(seeds, 220), crowd=10)

    assert answer([point], [Requirement(BLOCKED, 1, 0.1)]).having(MET)
    assert 7000 < 220 * tried[-1] <= most_calls


def test_an_unseen_loss_allows_for_bursts_which_grow_with_the_crowd():
    independent = 100 * stats.binomtest(0, 10_000).proportion_ci().high
    for seeds in (1, 10):
        calls = np.full(seeds, 10_000 / seeds)
        for crowd, burst in ((3, 2), (100, 6)):
            low, high = samples(0, calls, crowd=crowd).figure(BLOCKED).bounds
            assert (low, high) == pytest.approx((0, burst * independent), rel=0.01)


@given(st.lists(st.tuples(st.integers(0, 50), st.integers(0, 50)), min_size=1, max_size=6))
def test_a_share_lies_within_its_bounds_and_they_within_its_range(runs):
    events, others = np.array(runs, float).T
    low, high = of_share(events, events + others, 2)
    if total := np.sum(runs):
        assert 0 <= low <= events.sum() / total <= high <= 1
        assert low < high
    else:
        assert low is high is None


@given(st.lists(st.sampled_from([0, 0.001, 3, 50, 100]), min_size=2, max_size=8), st.booleans())
def test_a_mean_lies_within_its_bounds_and_they_within_its_range(values, is_pct):
    estimate, top = Moments.of(values).estimate(), 100 if is_pct else math.inf
    low, high = of_mean(estimate, top)
    assert 0 <= low <= estimate.mean <= high <= top


def test_a_means_bounds_are_students_far_from_the_ends_and_cover_a_rare_one():
    mean, ci95, _ = estimate = Moments.of([49, 50, 52, 51, 48]).estimate()
    for top in (None, 100, math.inf):
        assert of_mean(estimate, top) == pytest.approx((mean - ci95, mean + ci95), abs=0.1)
    assert of_mean(Moments.of([0] * 200).estimate(), 100) == pytest.approx((0, 1.828), abs=0.001)
    random = np.random.default_rng(4)
    draws = (random.random((30, 200)) < 0.05) * random.uniform(0, 20, (30, 200))
    found = [of_mean(each, 100) for each in Moments.of(draws).estimates()]
    assert sum(low <= 0.5 <= high for low, high in found) >= 180


def test_no_interval_is_rounded_away():
    assert with_bounds(0, (0, 0.00074), 2) == ("0", "0 to 0.00074")
    assert with_bounds(5, (5, 5), 2) == ("5.00", "no spread")
    assert with_margin(0.0004, 0.0012, 2) == ("+0.0004", "±0.0012")
    assert with_margin(0, 0, 2) == ("0", "no spread")


def test_seeds_go_only_to_points_that_can_still_be_the_best():
    noise, tried = np.random.default_rng(5).normal(size=(5, 200)), {}

    def point(n, blocked, cost):
        def run(seeds):
            tried[n] = seeds
            return samples(np.full(seeds, blocked), np.full(seeds, 1000), cost + noise[n, :seeds])

        return run

    cases = [(200, 1), (10, 20), (10, 20.1), (50, 30), (50, 10)]
    points = [point(n, *case) for n, case in enumerate(cases)]
    found = answer(points, [Requirement(BLOCKED, 1, 5)], Objective(COST, 1), most=50)
    verdicts = [each.verdict for each in found.standings.values()]
    assert verdicts == [NOT_MET, MET, MET, UNDECIDED, UNDECIDED]
    assert [*tried.values()] == [10, 10, 10, 10, 50]
    assert {found.best, *found.rivals(MET)} == {(1,), (2,)}
    assert found.rivals(UNDECIDED) == [(4,)]
    found = answer(points, [Requirement(BLOCKED, -1, 3)], Objective(COST, -1))
    assert (found.best, found.having(NOT_MET), found.clear) == ((3,), [(1,), (2,)], True)
