"""A terminal's own arithmetic agrees with the arrays of the radio model."""

import numpy as np
import pytest

from networks.radio import with_headroom
from tests.support.scenarios import emulate, ideal, rationed, turbulent


@pytest.mark.parametrize("seed", range(3))
def test_measurements_agree_with_the_radio_model(seed):
    source = turbulent(seed) | {"duration_s": 0.5, "links": {"going_down_s": 9}}
    world, seen = emulate(source)[0].radio.world, 0
    for row, place in enumerate(world.motion.position):
        links = list(world.measure(row, 77).values())
        cells = np.flatnonzero([world.hears(row, cell) for cell in world.cells])
        units = world.radio.units(77, world.links.efficiency[row, cells], cells)
        left = world.radio.seconds_to_edge(place, world.motion.velocity[row], cells)
        assert [x.units for x in links] == units.tolist()
        assert [x.grant for x in links] == with_headroom(
            units, source["hoe"]["headroom_pct"]
        ).tolist()
        assert [x.power_mw for x in links] == world.radio.power_mw(77, cells).tolist()
        assert [x.fading_s for x in links] == pytest.approx(np.where(left <= 9, left, 0), abs=1e-3)
        seen += len(links)
    assert seen


def test_measurements_are_kept_until_the_terminals_links_change():
    source = {
        "duration_s": 1,
        "cells": [{"id": "bs", "tech": "lte", "position": [0, 0]}],
        "terminals": [
            {"id": "still", "position": [50, 0], "rate_kbps": 32},
            {"id": "walker", "path": [[0, 50, 0], [100, 400, 0]], "rate_kbps": 32},
        ],
    }
    world = emulate(source)[0].radio.world
    still, walker = world.measure(0, 77), world.measure(1, 77)
    assert world.measure(0, 770)[0].units > still[0].units
    world.step(2)
    assert world.measure(0, 77) is still
    assert world.measure(1, 77)[0].signal_dbm < walker[0].signal_dbm
    world.radio.up[0] = False
    world.field.update(world.motion.position)
    assert world.measure(0, 77) == {}


@pytest.mark.parametrize("seed", range(4))
def test_many_are_measured_as_each_is(seed):
    source = ideal(rationed(seed)) | {
        "warmup_s": 0,
        "duration_s": 0.5,
        "links": {"going_down_s": 9},
    }
    world = emulate(source)[0].radio.world
    rows = np.arange(len(world.serving))[::-1]
    each = [
        (m, x.cell, x.quality, x.power_mw, x.units, x.fading_s)
        for m, row in enumerate(rows.tolist())
        for x in world.measure(row, 700 + row).values()
    ]
    assert each and np.transpose(world.measure_all(rows, 700.0 + rows)) == pytest.approx(
        np.array(each)
    )
