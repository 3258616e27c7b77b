import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from mihlab.experiments.statistics import Estimate, Moments

SAMPLES = st.lists(st.none() | st.integers(-1000, 1000).map(lambda n: n / 8), max_size=12)


def test_the_interval_is_students():
    # The standard deviation is 1, and the tables give t = 4.303 for 2 degrees of freedom.
    assert Moments.of([1, 2, 3]).estimate() == pytest.approx((2, 4.303 / 3**0.5, 3), abs=1e-3)


def test_what_is_undefined_stays_empty():
    assert Moments.of([]).estimate() == Estimate(None, None, 0)
    assert Moments.of([None, np.nan]).estimate() == Estimate(None, None, 0)
    assert Moments.of([None, 5]).estimate() == Estimate(5, None, 1)


@given(st.lists(SAMPLES, max_size=5))
def test_merged_parts_equal_the_whole(parts):
    whole = [1.0, 2.5] + [value for part in parts for value in part if value is not None]
    merged = sum(map(Moments.of, [*parts, [1.0, 2.5]]), Moments.of([]))
    half = stats.sem(whole) * stats.t.ppf(0.975, len(whole) - 1)
    assert merged.estimate() == pytest.approx((np.mean(whole), half, len(whole)), abs=1e-9)


def test_a_large_offset_costs_no_precision():
    merged = Moments.of([1e9 + 1]) + Moments.of([1e9 + 2]) + Moments.of([1e9 + 3])
    assert merged.estimate().ci95 == pytest.approx(Moments.of([1, 2, 3]).estimate().ci95)


def test_each_quantity_of_an_array_has_its_own_count():
    moments = Moments.of([[[1, None]], [[3, 7]]])
    assert moments[0, 0].estimate()[::2] == (2, 2)
    assert moments[0][1].estimate() == (7, None, 1)
