"""A comparison's figures and verdicts on radio link failures."""

import math

import numpy as np
import pytest

import mihlab
from mihlab.experiments.compare.samples import Samples

STILL = {
    "duration_s": 8,
    "warmup_s": 2,
    "step_s": 0.1,
    "signalling": {"model": "ideal"},
    "measurement": {},
    "failure": {},
    "cells": [{"id": "a", "tech": "lte", "position": [0, 0]}],
    "groups": [{"id": "g", "count": 2, "rate_kbps": 12, "area": [50, 0]}],
}
VARY = {"description": ["still"]}


def test_no_failure_in_a_minute_does_not_show_a_low_rate():
    found = mihlab.compare(STILL, VARY, seeds=5, workers=1)
    assert "failures_per_min" in repr(found)
    totals = found.to_pandas().query("level.isna()").set_index("metric")
    # Five runs of two terminals for 6 s make one minute. Poisson's bound, for bursts of two:
    for metric, per in (("failures_per_min", 1), ("radio_link_failures", 5), ("short_stays", 5)):
        assert totals["mean"][metric] == 0
        assert totals["high"][metric] == pytest.approx(-2 * math.log(0.025) / per)
    asked = mihlab.compare(STILL, VARY, require="failures_per_min<=4", max_seeds=5, workers=1)
    assert asked.to_pandas("verdicts").verdict.item() == "undecided"
    with pytest.raises(mihlab.InputError, match="no number of runs"):
        mihlab.compare(STILL, VARY, require="failures_per_min<=0")


@pytest.mark.parametrize("minutes", [0.05, 50])
@pytest.mark.parametrize("events", [0.1, 1, 10])
def test_a_rates_bounds_hold_the_truth(minutes, events):
    random, name, held = np.random.default_rng(1), "total.failures_per_min", 0
    for _ in range(300):
        runs = dict(enumerate(random.poisson(events, (10, 1)) / minutes))
        census = {seed: {"minutes.total": minutes} for seed in runs}
        low, high = Samples([name], runs, census, 10).figure(name).bounds
        held += low <= events / minutes <= high
    assert held >= 0.93 * 300
