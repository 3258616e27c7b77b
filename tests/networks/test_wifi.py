"""802.11's frames, rates and contention."""

import math

import pytest
from scipy.optimize import brentq

import mihlab
from networks import wifi
from tests.support.radio import rows
from tests.support.scenarios import cell, scenario, still

MCS_BITS = [0.5, 1, 1.5, 2, 3, 4, 4.5, 5, 6, 20 / 3, 7.5, 25 / 3]
LEGACY = {-82: 6, -81: 9, -79: 12, -77: 18, -74: 24, -70: 36, -66: 48, -65: 54}
"""Mbit/s by sensitivity in dBm."""


def bianchi(stations, data_us, ack_us, payload=1500):
    """His own formulas: the odds that a station sends in a slot, and the throughput in Mbit/s."""

    def excess(tau):
        p = 1 - (1 - tau) ** (stations - 1)
        return tau - 2 * (1 - 2 * p) / ((1 - 2 * p) * 17 + p * 16 * (1 - (2 * p) ** 6))

    tau = brentq(excess, 1e-6, 0.3)
    idle, success = (1 - tau) ** stations, stations * tau * (1 - tau) ** (stations - 1)
    slot_us = 9 * idle + success * (data_us + 16 + ack_us + 34)
    return tau, success * 8 * payload / (slot_us + (1 - idle - success) * (data_us + 34))


def legacy_us(size, mbps):
    return 20 + 4 * math.ceil((22 + 8 * size) / (4 * mbps))


def admitted(count, kbps, dbm=-30, model="ideal", **keys):
    """Of so many like calls, each of which hears the access point at this power."""
    keys = {"standard": "802.11a", "path_loss_db": 20 - dbm, "power_dbm": 20} | keys
    calls = [still(f"t{i}", rate_kbps=kbps) for i in range(count)]
    more = {"hoe": {"headroom_pct": 0}, "signalling": {"model": model}}
    result = mihlab.run(scenario([cell("ap", "wifi", **keys)], calls, 2, **more))
    assert result.ok
    return sum(call["outcome"] == "active" for call in result.calls)


@pytest.mark.parametrize(("standard", "rate", "mhz", "size", "us"), rows("wifi_frame_duration"))
def test_frames_last_as_long_as_in_ns3(standard, rate, mhz, size, us):
    phy = wifi.phy(f"802.11{standard}", mhz, standard == "g")
    bits = 4.5 if rate == "54 Mbit/s" else MCS_BITS[int(rate.split()[1])]
    assert bits in phy.bits
    assert phy.frame_us(size, bits) == pytest.approx(us, abs=1e-9)


@pytest.mark.parametrize("row", rows("bianchi"))
def test_contention_follows_bianchi(row):
    _, stations, data_us, ack_us, _, _, _, mbps, tau = row
    assert bianchi(stations, data_us, ack_us) == pytest.approx((tau, mbps), rel=1e-4)
    among = wifi.contention(1 - (1 - tau) ** (stations - 1))
    assert among.stations == pytest.approx(stations, rel=1e-3)
    period_us = wifi.phy("802.11a", 20, False).period_us(data_us, ack_us, among)
    assert 12_000 / period_us == pytest.approx(mbps, rel=1e-4)


@pytest.mark.parametrize("row", [row for row in rows("bianchi") if row[0].startswith("a ")])
def test_a_cell_admits_calls_up_to_the_saturation_throughput(row):
    name, stations, _, ack_us, _, _, _, mbps, _ = row
    rate = int(name.split()[1])
    kbps, dbm = 1000 * mbps / stations, {6: -81.5, 54: -30}[rate]
    if kbps < 600:  # a call sends every 20 ms, so its frames are shorter than the table's

        def spare(kbps):
            data_us = legacy_us(2.5 * kbps + 36, rate)
            return 1000 * bianchi(stations, data_us, ack_us, 2.5 * kbps)[1] / stations - kbps

        kbps = brentq(spare, 1, 600)
    # A short frame's length counts for little in its airtime, so the rate must change by more.
    margin = 0.01 if kbps >= 600 else 0.04
    assert admitted(stations, (1 - margin) * kbps, dbm) == stations
    assert admitted(stations, (1 + margin) * kbps, dbm) == stations - 1


def test_admission_by_airtime_is_the_same_with_messages():
    assert [admitted(10, 2830.24 * x, model="messages") for x in (0.99, 1.01)] == [10, 9]


@pytest.mark.parametrize(("dbm", "rate"), LEGACY.items())
def test_each_rate_starts_at_its_sensitivity(dbm, rate):
    ack_us = legacy_us(14, max(basic for basic in (6, 12, 24) if basic <= rate))
    kbps = 12e6 / (34 + 7.5 * 9 + legacy_us(1536, rate) + 16 + ack_us)
    assert admitted(1, 0.99 * kbps, dbm + 0.05) == 1
    assert admitted(1, 1.01 * kbps, dbm + 0.05) == 0
    assert admitted(1, 0.99 * kbps, dbm - 0.05) == 0


@pytest.mark.parametrize(("mhz", "dbm"), [(20, -82), (40, -79), (80, -76)])
def test_twice_the_width_needs_3_db_more(mhz, dbm):
    keys = {"standard": "802.11ac", "bandwidth_mhz": mhz}
    assert [admitted(1, 100, dbm + x, **keys) for x in (-0.1, 0.1)] == [0, 1]


@pytest.mark.parametrize(
    ("standard", "mhz", "mbps"),
    [("802.11n", 20, 65), ("802.11n", 40, 135), ("802.11ac", 80, 390), ("802.11ax", 80, 600.4)],
)
def test_aggregation_brings_a_lone_sender_near_the_top_rate(standard, mhz, mbps):
    keys = {"standard": standard, "bandwidth_mhz": mhz}
    assert [admitted(1, 1000 * mbps * x, **keys) for x in (0.75, 0.97)] == [1, 0]
