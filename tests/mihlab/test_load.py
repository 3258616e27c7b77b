"""Arrival rates that vary, and the laws of holding times."""

import math
from random import Random

import numpy as np
import pytest
from scipy import stats

import mihlab
from mihlab.scenario.files import load
from terminals.load import ArrivalRate, holding_times
from tests.support.queueing import erlang_b, loss_system
from tests.support.scenarios import ideal

POINTS = [[10, 4], [20, 30], [30, 0], [40, 0], [45, 10], [50, 10], [60, 2]]


def with_calls(duration_s, **calls):
    source = ideal(loss_system(4, [3], calls=1)) | {"duration_s": duration_s}
    source["groups"][0]["calls"] = calls
    return source


def integral(points, from_s, to_s):
    times = np.unique(np.clip([from_s, to_s, *(t for t, _ in points)], from_s, to_s))
    return np.trapezoid(np.interp(times, *zip(*points, strict=True)), times)


@pytest.mark.parametrize("points", [POINTS, [[5, 0], [25, 3], [70, 0]], [[0, 0]], [[30, 2]]])
def test_each_gap_holds_an_exponential_number_of_expected_calls(points):
    rate, random = ArrivalRate(points), Random(1)
    for _ in range(300):
        after_s, draw = random.uniform(0, 80), 1 - random.random() ** random.choice([1, 5])
        assert rate.calls(after_s, after_s + 13) == pytest.approx(
            integral(points, after_s, after_s + 13)
        )
        if (at_s := rate.next_arrival(after_s, draw)) < math.inf:
            assert integral(points, after_s, at_s) == pytest.approx(stats.expon.ppf(draw))
        else:
            assert integral(points, after_s, 1e6) < stats.expon.ppf(draw)


def test_arrivals_follow_the_rate():
    source = with_calls(80, rate_per_s=[[t, 4 * rate] for t, rate in POINTS], mean_hold_s=0.01)
    starts = [row["start_s"] for row in mihlab.run(source).calls]
    counts, _ = np.histogram(starts, range(0, 81, 10))
    for count, mean in zip(counts, [160, 680, 600, 0, 300, 240, 80, 80], strict=True):
        assert abs(count - mean) <= 3.5 * math.sqrt(mean)


def test_log_normal_times_have_their_mean_and_deviation():
    quantile = holding_times("log-normal", 40, 60)
    law = stats.lognorm(math.log(quantile(stats.norm.cdf(1)) / quantile(0.5)), scale=quantile(0.5))
    assert (law.mean(), law.std(), law.ppf(0.01)) == pytest.approx((40, 60, quantile(0.01)))
    assert quantile(0) > 0


def test_erlang_b_holds_for_every_law_and_all_meet_the_same_arrivals():
    starts = []
    for law, sd_s in (({"hold": "fixed"}, 0), ({"hold": "log-normal", "hold_sd_s": 50}, 50)):
        result = mihlab.run(with_calls(200_000, rate_per_s=0.03, mean_hold_s=100, **law))
        blocked_pct = result.summary["total"]["blocked_pct"]
        assert blocked_pct == pytest.approx(100 * erlang_b(3, 4), abs=2.2)  # three deviations
        assert np.std([row["hold_s"] for row in result.calls]) == pytest.approx(sd_s, abs=3)
        starts.append([row["start_s"] for row in result.calls])
    assert starts[0] == starts[1]


def test_the_limit_on_calls_counts_the_integral():
    peak = {"rate_per_s": [[0, 0], [20, 100_000], [41, 0]], "mean_hold_s": 1}
    assert load(with_calls(30, **peak)).duration_s == 30
    with pytest.raises(mihlab.InputError, match="over 2,000,000 calls"):
        load(with_calls(1000, **peak))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"calls.rate_per_s": [[5, 1], [5, 2]]}, "rate_per_s.2: time 5 is not after 5"),
        ({"calls.rate_per_s": [5, 1]}, "rate_per_s.1: 5 has the wrong shape. Write a number, or"),
        ({"calls.rate_per_s": []}, "rate_per_s: [] has the wrong shape"),
        ({"calls.rate_per_s": [[5, -1]]}, "rate_per_s.1.2: -1 is too small"),
        ({"calls.rate_per_s": -1}, "rate_per_s: -1 is too small"),
        ({"calls.hold": "lognormal"}, 'Did you mean "log-normal"?'),
        ({"calls.hold": "log-normal"}, "hold_sd_s: log-normal holding times need"),
        ({"calls.hold_sd_s": 1}, "hold_sd_s: it does not apply to exponential"),
        ({"calls.hold": "log-normal", "calls.hold_sd_s": 101}, "Use 100 or less"),
        ({"queue": {"places": 1}}, "queue: it needs exactly one"),
        ({"queue": {"wait_s": 0, "mean_wait_s": 1}}, "queue: it needs exactly one"),
        ({"rate_kbps": [10, 20], "min_rate_kbps": 21}, "21 is above rate_kbps. Use 20 or less"),
    ],
)
def test_a_mistake_in_a_caller_s_calls_is_named(changes, words):
    source = with_calls(1, rate_per_s=0, mean_hold_s=1)
    source["groups"][0] |= {"rate_kbps": [10, 20], "min_rate_kbps": 15}
    with pytest.raises(mihlab.InputError) as error:
        load(source, {f"groups.g1.{key}": value for key, value in changes.items()})
    assert words in str(error.value)
