"""Cells as engineers describe them."""

import tomllib

import pytest

import mihlab
from mihlab.scenario.files import dumps, load
from tests.support.scenarios import cell, scenario, still


def spec_of(tech, **keys):
    return load(scenario([cell("c", tech, **keys)])).specs()[0]


@pytest.mark.parametrize(
    ("tech", "keys", "blocks", "khz", "per_block_dbm"),
    [
        ("lte", {"bandwidth_mhz": 10}, 50, 180, 29.01),
        ("lte", {"power_dbm": 43}, 100, 180, 23.0),
        ("nr", {}, 273, 360, 21.64),
        ("nr", {"subcarrier_khz": 15, "bandwidth_mhz": 20}, 106, 180, 25.75),
        ("nr", {"carrier_mhz": 28_000, "bandwidth_mhz": 400}, 264, 1440, 21.78),
        ("wifi", {"standard": "802.11ax", "bandwidth_mhz": 80}, 1, 80_000, 20.0),
    ],
)
def test_blocks_and_their_power_follow_from_the_carrier(tech, keys, blocks, khz, per_block_dbm):
    spec = spec_of(tech, **keys)
    assert (spec.channels, spec.channel_khz, spec.bounded) == (blocks, khz, False)
    assert spec.tx_power_dbm == pytest.approx(per_block_dbm, abs=0.01)


def test_a_cell_without_such_keys_is_the_papers():
    assert not load(scenario([cell("c", "lte"), cell("d", "wifi")])).realistic


@pytest.mark.parametrize(
    ("tech", "keys", "rate_kbps", "outcome"),
    [
        ("wifi", {"standard": "802.11a"}, 25_000, "active"),
        ("wifi", {"standard": "802.11a"}, 31_000, "blocked"),  # 30.5 Mbit/s is its most
        ("lte", {"bandwidth_mhz": 20}, 79_000, "active"),
        ("lte", {"bandwidth_mhz": 20}, 80_000, "blocked"),  # 4.4 bit/s/Hz on 18 MHz
        ("nr", {}, 584_000, "active"),
        ("nr", {}, 585_000, "blocked"),  # TS 38.306 gives 584.25 Mbit/s
    ],
)
def test_a_near_terminal_gets_what_real_equipment_gives(tech, keys, rate_kbps, outcome):
    source = scenario([cell("c", tech, **keys)], [still("ue", 3, rate_kbps=rate_kbps)], 2)
    assert mihlab.run(source).calls[0]["outcome"] == outcome


def test_sectors_become_cells():
    cells = load(
        scenario([cell("bs1", "lte", sectors=3, azimuth_deg=10), cell("x", "nr", sectors=2)])
    )
    bearings = {each.id: each.azimuth_deg for each in cells.cells}
    assert bearings == {"bs1a": 10, "bs1b": 130, "bs1c": 250, "x-a": 30, "x-b": 210}


@pytest.mark.parametrize("name", ["macro", "highway", "campus", "stadium"])
def test_a_stored_scenario_has_the_same_radio(name):
    first = load(name)
    again = load(tomllib.loads(dumps(first)))
    assert (again.specs(), again.radio) == (first.specs(), first.radio)
    assert (again.measurement, again.failure) == (first.measurement, first.failure)


def test_a_guard_can_name_nr():
    source = scenario(
        [cell("c", "nr")], [still("ue", 3)], 2, policy={"guard_units": {"nr": "100%"}}
    )
    assert mihlab.run(source).calls[0]["outcome"] == "blocked"


@pytest.mark.parametrize(
    ("keys", "more", "message"),
    [
        ({"bandwidth_mhz": 7}, {}, "cells.c.bandwidth_mhz: LTE does not have it. Use one of 1.4"),
        ({"tech": "nr", "subcarrier_khz": 120}, {}, "subcarrier_khz: NR at 3500 MHz"),
        ({"tech": "wifi", "standard": "802.11a", "bandwidth_mhz": 40}, {}, "802.11a does not"),
        ({"standard": "802.11n"}, {}, "cells.c.standard: an LTE cell has no standard"),
        ({"power_dbm": 46, "tx_power_dbm": 26}, {}, "tx_power_dbm: it follows from power_dbm"),
        ({"tilt_deg": 5}, {}, "tilt_deg: it is for sectors"),
        ({"path_loss_model": "uma", "path_loss_db": 3}, {}, "does not take this key"),
        ({"path_loss_model": ["uma"], "power_dbm": 3}, {}, "path_loss_model"),
        ({}, {"measurement": {"period_ms": 250}}, "period_ms: 250.* no whole number of steps"),
        ({}, {"measurement": {"events": [{"event": "A2"}]}}, "threshold_dbm: this key is required"),
        ({}, {"measurement": {"events": [{"event": "B1", "neighbour_dbm": -70}]}}, "Add which"),
        ({}, {"measurement": {"events": [{"event": "A3", "threshold_dbm": -9}]}}, "not apply"),
        ({}, {"failure": {"qin_db": -9}}, "qin_db: it is below qout_db"),
        ({}, {"hoe": {"procedure": "conditional"}}, 'Write hoe.strategy = "a3"'),
        ({"shadowing_db": 8}, {"radio": {"resolution_m": 0.1}}, "Use 0.5 or more"),
    ],
)
def test_keys_that_do_not_fit_are_refused(keys, more, message):
    with pytest.raises(mihlab.InputError, match=message):
        load(scenario([cell("c", "lte") | keys], **more))
