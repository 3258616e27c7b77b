"""The realistic radio in the report and in ``explain``, against geometry and the result tables."""

import math
from collections import Counter

import numpy as np
import pytest

from mihlab import run
from mihlab.present.report import coverage, signals
from tests.mihlab.test_explain import answer
from tests.mihlab.test_report import page

PLAIN = {"tech": "nr", "power_dbm": 46, "path_loss_db": 40, "path_loss_exponent": 3.5}
SITES = [{"id": "west", "position": [0, 0]}, {"id": "east", "position": [400, 0]}]
ROAD = {
    "format": 1,
    "duration_s": 8,
    "step_s": 0.02,
    "hoe": {"strategy": "a3", "time_to_trigger_ms": 5120},
    "measurement": {"error_db": 0, "l3_k": 0},
    "failure": {},
    "cells": [PLAIN | site | {"sectors": 3, "azimuth_deg": 90} for site in SITES],
    "terminals": [{"id": "car", "rate_kbps": 100, "path": [[0, 100, 0], [8, 380, 0]]}],
}
"""The handover is due so late that the link fails first."""
OMNI = ROAD | {"cells": [PLAIN | site for site in SITES]}


def rsrp_dbm(distance_m):
    return 46 - 10 * math.log10(273 * 12) - 40 - 35 * np.log10(distance_m)


def test_coverage_follows_the_geometry_whatever_the_state_of_the_cells(tmp_path, monkeypatch):
    monkeypatch.setattr(coverage, "MAX_LINKS", 4000)
    down = [{"at_s": 1, "cell": "east", "state": "down"}]
    run(OMNI | {"events": down, "radio": {"interference": "coupled"}}, out=tmp_path, trace=False)
    picture = page(tmp_path)[1]["coverage"]
    (layer,), (width, height) = picture["layers"], picture["size"]
    assert 2000 <= width * height < 2200
    row, column = np.divmod(np.arange(width * height), width)
    x = picture["corner"][0] + (column + 0.5) * picture["pixel"]
    y = picture["corner"][1] - (row + 0.5) * picture["pixel"]
    assert layer["cell"] == (x > 200).astype(int).tolist()
    mw = np.sort([10 ** (rsrp_dbm(np.hypot(x - at, y)) / 10) for at in (0, 400)], axis=0)
    noise_mw = 10 ** ((-174 + 9) / 10) * 30e3
    error = 10 * np.log10(mw[1] / (mw[0] + noise_mw)) - layer["sinr"]
    assert -0.1 < error.min() < error.max() < 1.1


@pytest.mark.parametrize("measured", [True, False])
def test_signals_are_those_of_the_path_loss(tmp_path, monkeypatch, measured):
    monkeypatch.setattr(signals, "MAX_SAMPLES", 30)
    source = {k: v for k, v in OMNI.items() if measured or k not in ("measurement", "hoe")}
    run(source, out=tmp_path, trace=False)
    text, world, _ = page(tmp_path)
    assert len(world["heard"]["times"]) <= 30 and "keep one measurement in" in text
    columns = np.cumsum(world["heard"]["columns"], axis=-1)[:, 0]
    cells, dbm = columns[:3], columns[3:6] / 10
    # A measurement is the mean of the 200 ms before it.
    x = 100 + 35 * (np.array(world["heard"]["times"]) - 0.09 * measured)
    heard = cells >= 0
    assert heard[0].sum() > 10 and heard[1].any() and (cells[0] != cells[1])[heard[1]].all()
    assert dbm[heard] == pytest.approx(rsrp_dbm(abs(x - 400 * cells))[heard], abs=0.5)


def test_a_handover_that_is_too_late(tmp_path):
    (failure,) = run(OMNI, out=tmp_path).failures
    text = answer(tmp_path, "car")
    # The SINR is -8 dB at 251 m, which the car reaches at 4.33 s. Its mean lags by 0.1 s.
    assert failure["time_s"] - 1 == pytest.approx(4.43, abs=0.05)
    assert f"out of sync at {failure['time_s'] - 1:.3f} s, which started T310" in text
    assert f"(t310). The SINR of west was then {failure['sinr_db']:.1f} dB" in text
    assert "(too_late)" in text and "Call 1 is re-established on east" in text
    assert "Profit does not set that order" in text and "moves from" not in text
    assert page(tmp_path)[1]["events"]["car"]["failures"][0][2:4] == ["t310", "too_late"]


def test_a_lost_command_and_a_call_that_finds_no_other_cell(tmp_path):
    run(OMNI, overrides={"hoe.time_to_trigger_ms": 1280}, out=tmp_path, report=False)
    text = answer(tmp_path, "car")
    assert "reported event A3" in text and "came while the link was out of sync" in text
    assert "got no answer" not in text
    away = [{"id": "car", "rate_kbps": 1, "path": [[0, 100, 0], [1, 100, 0], [2, -9000, 0]]}]
    result = run(OMNI | {"terminals": away, "duration_s": 12}, out=tmp_path, report=False)
    text = answer(tmp_path, "car")
    assert result.calls[0]["cause"] == "link-failed" and "dropped: its radio link failed" in text
    assert "found no cell" in text and "The call got no link again" in text


@pytest.mark.parametrize("model", ["messages", "ideal"])
@pytest.mark.parametrize("procedure", ["break-before-make", "conditional"])
def test_every_row_of_the_tables_is_told_once(tmp_path, model, procedure):
    crowd = {"id": "ue", "count": 8, "rate_kbps": 8_000, "area": [0, -150, 400, 150]}
    crowd["mobility"] = {"model": "random-waypoint", "speed_mps": 30}
    cells = [site | {"tech": "nr", "sectors": 3} for site in SITES]
    more = {
        "hoe": {"strategy": "a3", "procedure": procedure, "hysteresis_db": 0},
        "signalling": {"model": model},
    }
    more["failure"] = {"qout_db": -5, "qin_db": -3}
    result = run(ROAD | more | {"cells": cells, "groups": [crowd]}, out=tmp_path)
    told = page(tmp_path)[2]["episodes"]
    kinds, text = Counter(each["kind"] for each in told), str(told)
    assert kinds["moved"] == result.summary["total"]["handovers"] > 0
    assert kinds["failed"] == len(result.failures) > 0
    assert text.count("is re-established") == sum(bool(x["to_cell"]) for x in result.failures)
    assert ("is a conditional handover" in text) == (procedure == "conditional")
    assert "no new decision" not in text and "each other's units" not in text


def test_a_strategy_that_explain_does_not_know_only_orders_cells(tmp_path):
    run(OMNI, overrides={"duration_s": 1}, out=tmp_path, report=False)
    stored = tmp_path / "scenario.toml"
    stored.write_text(stored.read_text().replace('strategy = "a3"', 'strategy = "novel"'))
    assert "The novel strategy only sets the order" in answer(tmp_path, "car")
