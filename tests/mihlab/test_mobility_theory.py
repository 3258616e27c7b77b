"""Closed forms for where and how often terminals hand over, through whole runs."""

import math

import numpy as np
import pytest

import mihlab
from tests.support.radio import rows, toward
from tests.support.scenarios import cell, scenario, walker


def first_report_m(
    distance_m, exponent, hoe, speed_mps, start_m, end_m, model="ideal", **measurement
):
    keys = {"power_dbm": 46, "path_loss_db": 15, "path_loss_exponent": exponent}
    cells = [cell("a", "lte", **keys), cell("b", "lte", distance_m, **keys)]
    seconds = (end_m - start_m) / speed_mps + 0.5
    terminal = walker(
        "t", [0, start_m, 0], [seconds, start_m + speed_mps * seconds, 0], signal_weight=1
    )
    more = {"measurement": {"error_db": 0, **measurement}, "signalling": {"model": model}}
    source = scenario(
        cells, [terminal], seconds, step_s=0.01, hoe={"strategy": "a3", **hoe}, **more
    )
    first = mihlab.run(source).handovers[0]
    assert (first["to_cell"], first["trigger"], first["outcome"]) == ("b", "a3", "completed")
    return start_m + speed_mps * first["trigger_s"]


@pytest.mark.parametrize(("model", "hysteresis_db"), [("ideal", 0), ("messages", 1)])
@pytest.mark.parametrize("row", rows("a3_on_a_line"))
def test_a3_reports_where_the_closed_form_says(row, model, hysteresis_db):
    distance_m, exponent, margin_db, wait_s, kmh, _, report_m = row
    hoe = {"offset_db": margin_db - hysteresis_db, "hysteresis_db": hysteresis_db}
    hoe["time_to_trigger_ms"] = 1000 * wait_s
    start_m = distance_m / 2 + 8 * min(margin_db, 0) - 0.1 * kmh - 0.03  # it starts in cell a
    found = first_report_m(
        distance_m, exponent, hoe, kmh / 3.6, start_m, report_m, model, period_ms=10, l3_k=0
    )
    assert -0.001 < found - report_m < kmh / 3.6 * 0.01


@pytest.mark.parametrize("k", [0, 4, 8])
def test_the_mean_and_the_filter_delay_it_by_their_lag(k):
    weight, hoe = 2 ** (-k / 4), {"offset_db": 3, "hysteresis_db": 0, "time_to_trigger_ms": 0}
    lag_s = (0.2 - 0.01) / 2 + 0.2 * (1 - weight) / weight
    # Results come every 2 m, so the earliest of several starts shows the lag itself.
    found = [first_report_m(500, 3.76, hoe, 10, 248 + i / 2, 282, l3_k=k) for i in range(4)]
    assert -0.05 < min(found) - (272.9 + 10 * lag_s) < 0.55


def crossings(layout, count, km, random):
    """The handovers of terminals that each go so far on a straight line, on a plane that wraps."""
    poisson = "Poisson" in layout
    side_m = 500 * (6 if poisson else 2)
    sides = side_m * np.array([[1, 0], [0.5, math.sqrt(3) / 2]])  # of the plane's one tile
    sites = (random.random((36, 2)) if poisson else np.indices((2, 2)).reshape(2, -1).T / 2) @ sides
    if "wedges" in layout:  # three cells next to each other split their site's area exactly so
        bearings = np.array([0, 120, 240]) + (30 if "neighbours" in layout else 0)
        sites = (sites[:, None] + toward(bearings, 0.5)).reshape(-1, 2)
    cells = [cell(f"c{n}", "lte", *at) for n, at in enumerate(sites.tolist())]
    starts, seconds = random.random((count, 2)) @ sides, 50 * km
    ends = starts + toward((np.arange(count) + 0.5) * 360 / count, 1000 * km)
    terminals = [
        walker(f"t{i}", [0, *start], [seconds, *end], rate_kbps=0.01, signal_weight=1)
        for i, (start, end) in enumerate(zip(starts.tolist(), ends.tolist(), strict=True))
    ]
    more = {
        "radio": {"wrap_m": [side_m, 0]},
        "hoe": {"strategy": "a3", "hysteresis_db": 0, "time_to_trigger_ms": 0},
        "measurement": {"period_ms": 250, "error_db": 0, "l3_k": 0},
        "links": {"lte_attach_ms": 0},
        "signalling": {"model": "ideal"},
    }
    result = mihlab.run(scenario(cells, terminals, seconds, step_s=0.25, **more))
    assert result.ok
    assert result.summary["total"]["active"] == count
    return result.summary["total"]["handovers"]


@pytest.mark.parametrize(("layout", "per_km"), [row[:2] for row in rows("crossing_rate")])
def test_handovers_come_at_the_rate_at_which_borders_are_crossed(layout, per_km):
    # The borders of one draw of 36 random sites are a few per cent longer or shorter than the mean.
    random, draws = np.random.default_rng(1), 5 if "Poisson" in layout else 1
    expected = 2080 if "wedges" in layout else 5200  # fewer are cheaper, and no easier to match
    count = expected // 13 // draws
    found = sum(crossings(layout, count, 13 / per_km, random) for _ in range(draws))
    print(layout, found, found / expected)
    assert found == pytest.approx(expected, rel=0.03)
