"""No test asserts a time. Where a limit is not heeded, the work would take hours."""

import io
import math
import pickle
import subprocess

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hoe.decide.solvers import branching, solver
from tests.hoe.test_solvers import brute_force, problems, tight, worth

LIMITS = [{"node_limit": 0}, {"node_limit": 1}, {"time_limit_s": 0}, {"time_limit_s": 0.01}]


def profit(name, problem, **options):
    return worth(problem, solver(name, **options)(problem).assignment)


@pytest.mark.parametrize("limit", LIMITS)
def test_exact_at_a_limit_is_no_worse_than_either_heuristic(limit):
    problem = tight(0, 60, 4)
    assert profit("exact", problem, **limit) >= profit("lagrangian", problem)
    assert profit("lagrangian", problem) > profit("regret", problem)


@given(problems(), st.sampled_from(LIMITS))
def test_at_a_limit_the_claims_stay_true(problem, limit):
    optimum = brute_force(problem)
    for name, floors in ("exact", ["regret", "lagrangian"]), ("hybrid", ["regret"]):
        if name == "exact" or "time_limit_s" in limit:
            found = solver(name, **limit)(problem)
            least = max(problem.total(solver(each)(problem).assignment) for each in floors)
            assert worth(problem, found.assignment) >= 0
            assert problem.total(found.assignment) >= least
            assert optimum * (1 - 2e-9) <= found.bound < math.inf


@pytest.mark.parametrize("seconds", [0, 5e-324, 0.05])
def test_hybrid_stops_at_its_time_limit(seconds):
    problem = tight(2, 300, 5)
    found = profit("hybrid", problem, iterations=10**9, time_limit_s=seconds)
    assert found >= profit("regret", problem)


def test_exact_stops_a_large_search_at_its_time_limit():
    problem = tight(0, 1000, 20)
    assert profit("exact", problem, time_limit_s=0.5) >= profit("lagrangian", problem)


@pytest.mark.parametrize("seconds", [10**5, 10**9])
@pytest.mark.parametrize("name", ["exact", "hybrid"])
def test_a_limit_that_is_not_reached_changes_nothing(monkeypatch, name, seconds):
    monkeypatch.setattr(branching, "LARGE", 0)
    problem = tight(3, 12, 2)
    limited, free = solver(name, time_limit_s=seconds)(problem), solver(name)(problem)
    assert (limited.assignment.tolist(), limited.bound) == (free.assignment.tolist(), free.bound)


def test_what_a_child_found_outlives_it(monkeypatch):
    run, problem = subprocess.run, tight(4, 7, 2)

    def ended_as_it_wrote(*args, **options):
        raise subprocess.TimeoutExpired("", 0, run(*args, **options).stdout[:-9])

    monkeypatch.setattr(branching, "LARGE", 0)
    monkeypatch.setattr(subprocess, "run", ended_as_it_wrote)
    found, optimum = solver("exact", time_limit_s=10**5)(problem), brute_force(problem)
    assert worth(problem, found.assignment) == pytest.approx(optimum)
    assert max(profit("regret", problem), profit("lagrangian", problem)) < optimum - 1e-6
    assert found.bound >= optimum - 1e-6


def test_a_report_that_is_cut_anywhere_is_ignored():
    first, second = (pickle.dumps((np.arange(3), bound)) for bound in (2.0, 1.0))
    for end in range(len(second)):
        assert branching._last(io.BytesIO(first + second[:end]))[1] == 2
