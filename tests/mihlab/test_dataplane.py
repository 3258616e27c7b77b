"""Packets in ordinary runs."""

import math

import pytest

import mihlab
from mihlab.scenario.data import LEVEL_METRICS
from mihlab.scenario.files import load
from mihlab.support.errors import InputError
from networks.scheduling.schedulers import NAMES
from tests.support.scenarios import cell, scenario, still, stormy, turbulent, walker

AP = [cell("ap", "wifi")]
AP_KBPS = 24_848  # from 1 m away


def conserved(row):
    return row["offered_bits"] == row["delivered_bits"] + row["dropped_bits"] + row["queued_bits"]


def within(whole, part):
    if isinstance(part, dict):
        return all(within(whole[key], value) for key, value in part.items())
    if isinstance(part, list):
        return all(within(*pair) for pair in zip(whole, part, strict=True))
    return whole == part


@pytest.mark.parametrize(("make", "seed"), [(turbulent, 0), (stormy, 1), (stormy, 3)])
def test_bits_are_conserved_and_the_run_is_otherwise_the_same(make, seed):
    source = make(seed) | {"duration_s": 8}
    result = mihlab.run(source | {"data": {"traffic": "poisson", "forwarding": seed == 3}})
    total, levels = result.summary["total"], result.summary["levels"].values()
    assert all(map(conserved, [total, *levels, *result.calls]))
    for name in ("offered_bits", "delivered_bits"):
        assert total[name] == sum(x[name] for x in levels) == sum(x[name] for x in result.calls) > 0
    assert within(vars(result), vars(mihlab.run(source)))


def test_a_light_stream_gets_its_rate_after_the_warmup():
    source = scenario(AP, [still("a", rate_kbps=800)], warmup_s=4, data={})
    result = mihlab.run(source)
    total = result.summary["total"]
    assert total["offered_bits"] == 800_000 * 6
    assert total["throughput_kbps"] == pytest.approx(800, abs=2)
    assert (total["packet_loss_pct"], total["jitter_ms"]) == (0, 0)
    assert 1 <= total["delay_ms"] < 2
    assert result.calls[0]["throughput_kbps"] == pytest.approx(800, abs=2)
    assert list(total)[-len(LEVEL_METRICS) :] == list(LEVEL_METRICS)
    assert mihlab.run(source) == result


def test_a_poisson_call_has_the_md1_delay():
    service_ms = 10
    traffic = {"model": "poisson", "packet_bytes": AP_KBPS * service_ms // 8 - 10}
    terminal = still("a", rate_kbps=AP_KBPS / 2, traffic=traffic)
    total = mihlab.run(scenario(AP, [terminal], 1000, data={})).summary["total"]
    assert total["delay_ms"] == pytest.approx(1.5 * service_ms + 0.5, rel=0.02)


def test_where_nothing_is_measured_there_is_null():
    terminals = [still("far", x=900), still("early", level=2, stop_s=1)]
    result = mihlab.run(scenario(AP, terminals, warmup_s=2, data={}))
    assert {row["outcome"] for row in result.calls} == {"blocked", "completed"}
    for figures in (*result.summary["levels"].values(), result.calls[0]):
        assert [figures[name] for name in LEVEL_METRICS] == [None] * 4 + [0] * 4


def test_a_level_whose_calls_are_blocked_has_no_throughput():
    total = mihlab.run(scenario(AP, [still("far", x=900)], data={})).summary["total"]
    assert (total["throughput_kbps"], total["packet_loss_pct"]) == (0, None)


def test_packets_belong_to_the_level_at_their_arrival():
    terminal = still("a", rate_kbps=8000, emergency_level=5)
    policy = {"emergency": {"start_s": 2.013, "stop_s": 2.034}}
    levels = mihlab.run(scenario(AP, [terminal], policy=policy, data={})).summary["levels"]
    assert levels["5"]["offered_bits"] == 21 * 8000


def failing_access_point(warmup_s=0, **data):
    cells = [*AP, cell("bs", "lte", 300)]
    terminal = still("a", rate_kbps=800, signal_weight=0)
    events = [{"at_s": 5, "cell": "ap", "state": "down"}]
    return mihlab.run(scenario(cells, [terminal], events=events, warmup_s=warmup_s, data=data))


def test_a_break_costs_the_packets_that_arrive_in_it():
    result = failing_access_point()
    (row,) = result.handovers
    assert row["lost_packets"] == pytest.approx(row["interruption_ms"] / 10, abs=1)
    assert result.calls[0]["dropped_bits"] == 8000 * row["lost_packets"] > 0


def test_forwarding_saves_as_many_packets_as_the_queue_holds():
    (plain,) = failing_access_point().handovers
    (short,) = failing_access_point(forwarding=True, queue_packets=4).handovers
    assert short["lost_packets"] == plain["lost_packets"] - 4
    assert failing_access_point(forwarding=True).handovers[0]["lost_packets"] == 0


def test_a_dropped_call_loses_its_queue_and_a_finished_one_does_not():
    slow = {"model": "constant", "packet_bytes": 1_000_000}  # always one under way, nearly
    leaving = walker("a", [0, 0, 0], [5, 0, 0], [6, 900, 0], rate_kbps=20_000, traffic=slow)
    (dropped,) = mihlab.run(scenario(AP, [leaving], 60, data={"forwarding": True})).calls
    assert dropped["outcome"] == "dropped" and dropped["dropped_bits"] > dropped["queued_bits"] == 0
    staying = still("a", rate_kbps=22_000, traffic=slow, stop_s=5)
    (finished,) = mihlab.run(scenario(AP, [staying], data={})).calls
    assert finished["queued_bits"] > finished["dropped_bits"] == 0


def test_traffic_does_not_depend_on_policy():
    def offered(**more):
        terminals = [still(id, x=50, traffic=id) for id in ("voice", "video", "poisson")]
        source = scenario([*AP, cell("bs", "lte")], terminals, warmup_s=3, **more)
        return mihlab.run(source).summary["total"]["offered_bits"]

    other = {"hoe": {"strategy": "strongest-signal"}, "signalling": {"delay_ms": 60}}
    same = offered(data={"scheduler": "proportional-fair"}, **other)
    assert offered(data={}) == same != offered(data={}, seed=2)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"data": {"traffic": "voip"}}, "voice"),
        ({"data": {"traffic": {"model": "web", "packet_bytes": 9}}}, "has its own packets"),
        ({"data": {"slot_ms": 0.01}, "duration_s": 1e6}, "terminals times slots"),
        ({"data": {"traffic": {"packet_bytes": 1}}, "duration_s": 1e6}, "packets. Lower it"),
        (
            {
                "data": {"queue_packets": 10**6},
                "groups": [{"id": "g", "count": 99, "rate_kbps": 1, "area": [0, 0]}],
            },
            "Use at most 500,000",
        ),
    ],
)
def test_bad_input_is_refused(more, words):
    with pytest.raises(InputError, match=words):
        load(scenario(AP, [still("a")]) | more)


def test_a_cell_on_the_same_band_slows_the_packets():
    def delay_ms(band):
        cells = [cell("a", "lte", band="one"), cell("b", "lte", 600, band=band)]
        terminal = still("t", x=-100, rate_kbps=8000, traffic={"packet_bytes": 1_000_000})
        return mihlab.run(scenario(cells, [terminal], data={})).summary["total"]["delay_ms"]

    # 26 dBm less 34 + 40 log d, over noise of -111.45 dBm, and over the other cell at 700 m.
    signal, noise, other = 10**-8.8, 10**-11.145, 10**-0.8 / 700**4
    for band, sinr in (("two", signal / noise), ("one", signal / (noise + other))):
        slots = math.ceil(8_000_000 / (75 * 180 * math.log2(1 + sinr)))
        assert slots <= delay_ms(band) < slots + 1


VOICE_BEHIND_BULK = scenario(
    AP,
    duration_s=20,
    hoe={"headroom_pct": 0},
    groups=[
        {"area": [-60, -60, 60, 60], **group}
        for group in (
            {"id": "voice", "count": 10, "level": 3, "rate_kbps": 13, "traffic": "voice"},
            {"id": "bulk", "count": 40, "rate_kbps": 500, "start_s": 1, "spacing_s": 0.05},
        )
    ],
)


def test_by_default_greedy_keeps_short_packets_waiting_whatever_their_level():
    levels = mihlab.run(VOICE_BEHIND_BULK | {"data": {}}).summary["levels"]
    assert levels["3"]["delay_ms"] > levels["1"]["delay_ms"]


@pytest.mark.parametrize("scheduler", NAMES)
def test_voice_goes_before_bulk_when_higher_levels_go_first(scheduler):
    data = {"scheduler": scheduler, "higher_levels_first": True}
    levels = mihlab.run(VOICE_BEHIND_BULK | {"data": data}).summary["levels"]
    # Each packet leaves in the first slot that starts after it arrives.
    assert 1 <= levels["3"]["delay_ms"] < 2 < levels["1"]["delay_ms"]
    assert levels["3"]["packet_loss_pct"] == 0


@pytest.mark.parametrize("scheduler", NAMES)
@pytest.mark.parametrize("forwarding", [False, True])
def test_lower_levels_packets_cost_a_higher_level_nothing(scheduler, forwarding):
    def top(traffic, first):
        crowd = {"count": 8, "rate_kbps": 500, "area": [-100, -50, 400, 50]}
        crowd["mobility"] = {"model": "random-waypoint", "speed_mps": [20, 40]}
        groups = [crowd | {"id": f"g{k}", "level": k, "traffic": traffic} for k in (1, 2)]
        groups.insert(1, crowd | {"id": "top", "level": 3, "traffic": "poisson"})
        cells = [*AP, cell("ap2", "wifi", 300), cell("bs", "lte", 150)]
        data = {"scheduler": scheduler, "forwarding": forwarding, "higher_levels_first": first}
        events = [{"at_s": 6, "cell": "ap", "state": "down"}]
        source = scenario(cells, groups=groups, events=events, warmup_s=2, data=data)
        return mihlab.run(source).summary["levels"]["3"]

    behind_bulk = top("poisson", True)
    assert behind_bulk == top("web", True) != top("poisson", False)
    assert behind_bulk["handovers"] > 0


@pytest.mark.parametrize("scheduler", NAMES)
def test_a_call_goes_first_just_while_its_level_is_higher(scheduler):
    # A packet of the hog's holds the cell for 0.3 s.
    hog = still("hog", level=2, rate_kbps=15_000, traffic={"packet_bytes": 1_000_000})
    medic = still("medic", rate_kbps=80, emergency_level=3)
    source = scenario(
        AP,
        [hog, medic],
        30,
        warmup_s=3,
        policy={"emergency": {"start_s": 10, "stop_s": 20}},
        data={"scheduler": scheduler, "higher_levels_first": True},
    )
    levels = mihlab.run(source).summary["levels"]
    assert (levels["1"]["offered_bits"], levels["3"]["offered_bits"]) == (17 * 80_000, 10 * 80_000)
    # The packets that arrive in such a spell wait for half of it.
    spell_ms, busy = 8_000_000 / AP_KBPS, 15_000 / AP_KBPS
    assert levels["1"]["delay_ms"] == pytest.approx(busy * spell_ms / 2, rel=0.1)
    assert levels["3"]["delay_ms"] < 2


@pytest.mark.parametrize(("warmup_s", "lost"), [(0, 1), (4, 1), (7, 0)])
def test_loss_is_of_the_packets_that_arrive_after_the_warmup(warmup_s, lost):
    result = failing_access_point(warmup_s)
    offered = 100 * (10 - max(warmup_s, result.calls[0]["connected_s"]))
    dropped = lost * result.handovers[0]["lost_packets"]
    for figures in (result.summary["total"], result.summary["levels"]["1"]):
        assert figures["offered_bits"] / 8000 == pytest.approx(offered, abs=1.5)
        assert figures["packet_loss_pct"] == pytest.approx(100 * dropped / offered, rel=0.002)


def test_a_queue_from_the_warmup_is_in_no_figure_when_it_is_dropped():
    # The queue fills from 5 s, with no link, and is dropped with the call after the warm-up.
    events = [{"at_s": 5, "cell": "ap", "state": "down"}]
    data = {"forwarding": True, "queue_packets": 1000}
    source = scenario(AP, [still("a", rate_kbps=8000)], 60, events=events, warmup_s=5.1, data=data)
    result = mihlab.run(source)
    total = result.summary["total"]
    assert (total["packet_loss_pct"], total["delivered_bits"]) == (100, 0)
    assert result.calls[0]["dropped_bits"] - total["dropped_bits"] == pytest.approx(8e5, abs=8000)
