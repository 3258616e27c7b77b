"""The summary's figures, worked out by hand."""

import math

import pytest

import mihlab
from tests.support.scenarios import PAPER_HOE, cell, rate_for, scenario, still, walker

AP = [cell("ap", "wifi")]


def test_the_paper_s_five_metrics():
    terminals = [
        still("near", 10, rate_kbps=100, signal_weight=0.5),
        still("far", 100, rate_kbps=300, signal_weight=0.25),
        still("out", 900, rate_kbps=600),
    ]
    level = mihlab.run(scenario(AP, terminals, 100, hoe=PAPER_HOE)).summary["levels"]["1"]
    near, far = (1 - math.log(d) / math.log(200) for d in (10, 100))
    light, heavy = (0.13701 * rate + 132.86 for rate in (100, 300))
    expected = {
        "profit": (100 + 300 * (0.25 * far / near + 0.75 * light / heavy)) / 1000,
        "satisfaction": 0.4,
        "power_mw_per_kbps": (light + heavy) / 400,
        "signal_quality": (100 * near + 300 * far) / 400,
        "blocked_rate_pct": 60,
    }
    assert level["final"] == pytest.approx(expected, abs=1e-6)
    assert {key: level[key] for key in expected} == pytest.approx(expected, abs=1e-3)


def test_a_displaced_call_counts_as_unserved_for_the_time_it_was_still_wanted():
    big = {"rate_kbps": rate_for(1)}
    terminals = [still("low", stop_s=80, **big), still("high", level=2, start_s=20, **big)]
    level = mihlab.run(scenario(AP, terminals, 100)).summary["levels"]["1"]
    assert level["blocked_rate_pct"] == pytest.approx(75, abs=0.1)
    assert level["satisfaction"] == pytest.approx(0.25, abs=0.005)
    assert set(level["final"].values()) == {None}


@pytest.mark.parametrize(("window_s", "ping_pongs"), [(5, 1), (1, 0)])
def test_a_quick_return_is_a_ping_pong(window_s, ping_pongs):
    cells = [cell("a", "wifi"), cell("b", "wifi", 100)]
    mt = walker("mt", [1, 10, 0], [2, 90, 0], [4, 90, 0], [5, 10, 0])
    level = mihlab.run(scenario(cells, [mt], ping_pong_s=window_s)).summary["levels"]["1"]
    assert (level["handovers"], level["ping_pongs"]) == (2, ping_pongs)


def test_latency_follows_the_backhaul():
    def latency_ms(**backhaul):
        return mihlab.run("walk", overrides={"backhaul": backhaul}).handovers[0]["latency_ms"]

    hops = [{"between": ["bs1", "r"], "delay_ms": 20}, {"between": ["r", "hoe"], "delay_ms": 10}]
    # The HOE reads the target's ledger and reserves there: two round trips, 25 ms longer each way.
    assert latency_ms(routers=["r"], links=hops) - latency_ms() == pytest.approx(100)


@pytest.mark.parametrize("step_s", [0.1, 50_000])
def test_short_calls_in_a_long_run_are_measured_exactly(step_s):
    calls = [still("in", 10, start_s=140, stop_s=155), still("out", 900, start_s=160, stop_s=245)]
    level = mihlab.run(scenario(AP, calls, 100_000, step_s=step_s)).summary["levels"]["1"]
    assert level["satisfaction"] == pytest.approx(0.15, abs=0.001)
    assert level["blocked_rate_pct"] == pytest.approx(85)


def test_calls_that_never_get_an_answer_do_not_pass_for_served():
    source = scenario(AP, [still("mt", stop_s=1)], signalling={"loss": 1})
    summary = mihlab.run(source).summary
    assert (summary["total"]["abandoned"], summary["total"]["blocked_rate_pct"]) == (1, 100)
    assert summary["total"]["blocked_pct"] is None
    assert "1 of 1 calls were abandoned" in summary["warnings"][0]


def test_the_warm_up_is_left_out():
    calls = [still("early", 900, stop_s=4), still("across", 10), still("late", 900, start_s=8)]
    total = mihlab.run(scenario(AP, calls, warmup_s=6)).summary["total"]
    assert (total["calls"], total["blocked_pct"]) == (2, 100)
    assert total["blocked_rate_pct"] == pytest.approx(100 * 2 / 6)
    assert total["satisfaction"] == pytest.approx(4 / 6)


@pytest.mark.parametrize("drop_pct", [5, 10, 30])
def test_a_call_is_decided_again_at_exactly_the_set_loss_of_efficiency(drop_pct):
    cells = [cell("a", "wifi"), cell("b", "wifi", 101)]
    mt = walker("mt", [1, 50, 0], [61, 110, 0])
    result = mihlab.run(
        scenario(cells, [mt], 61, hoe={"efficiency_drop_pct": drop_pct, "stickiness": 0})
    )
    snr_at_1m = 10 ** ((23 - 38.2 + 90) / 10)
    efficiency = math.log2(1 + snr_at_1m / 50**3) * (1 - drop_pct / 100)
    metres = (snr_at_1m / (2**efficiency - 1)) ** (1 / 3)
    assert result.handovers[0]["trigger_s"] == pytest.approx(1 + metres - 50, abs=0.11)
