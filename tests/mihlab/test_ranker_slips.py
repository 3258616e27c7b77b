"""What a plug-in's author writes in good faith is honoured or refused, and never misread."""

import math

import pandas as pd
import pytest

import mihlab
from tests.support.scenarios import cell, ideal, scenario, walker

WALK = scenario(
    [cell("ap", "wifi"), cell("bs", "lte", 300)],
    [walker("w", [0, 100, 0], [15, 250, 0])],
    duration_s=15,
)
RANK = "class Mine:\n    def rank(this, call, cells):\n        return [1] * len(call.links)\n"


@pytest.mark.parametrize("by_id", [True, False])
def test_a_sorted_series_is_read_by_its_labels(by_id):
    def rank(call, cells, context):
        ids = [link.cell for link in call.links]
        scores = pd.Series([id == "bs" for id in ids], ids if by_id else None)
        return scores.sort_values(ascending=call.links[0].cell == "bs")

    result = mihlab.run(WALK, plugin=rank)
    assert (result.calls[0]["cell"], result.handovers) == ("bs", [])


def test_triggers_and_outcomes_beside_a_class_are_honoured(tmp_path, capsys):
    more = 'triggered_by = ["periodic"]\ndef on_outcome(x):\n    print(x.call.trigger)\n'
    (tmp_path / "mine.py").write_text(RANK + more)
    mihlab.run(WALK, plugin=tmp_path / "mine.py")
    assert capsys.readouterr().out.count("periodic") >= 10


def test_triggers_that_are_chosen_too_late_are_refused(tmp_path):
    more = '    def __init__(self):\n        self.triggered_by = ["periodic"]\n'
    (tmp_path / "mine.py").write_text(RANK + more)
    with pytest.raises(mihlab.InputError, match="too late for triggered_by"):
        mihlab.run(WALK, plugin=tmp_path / "mine.py")


def test_a_misspelt_parameter_is_warned_of():
    def rank(call, cells, context):
        return [context.params.get("bonus", 0)] * len(call.links)

    result = mihlab.run(
        WALK, overrides={"hoe.plugin_params": {"bonus": 1, "bonsu": 1}}, plugin=rank
    )
    assert result.summary["warnings"] == ["the plug-in never read hoe.plugin_params.bonsu"]


def shown(source):
    """The serving link at each periodic question."""
    links = []

    class Mine:
        triggered_by = ["periodic"]

        def rank(self, call, cells):
            links.extend((x, cells[x.cell]) for x in call.links if x.cell == call.cell)
            return [x.cell == call.cell for x in call.links]

    mihlab.run(source, plugin=Mine)
    assert len(links) > 10
    return links


@pytest.mark.parametrize("signalled", [dict, ideal])
def test_the_serving_links_units_are_as_fresh_as_its_rate(signalled):
    for link, own in shown(signalled(WALK)):
        rate_kbps = WALK["terminals"][0]["rate_kbps"]
        assert link.units == math.ceil(rate_kbps / link.rate_kbps * own.capacity_units)


def test_measurement_error_reaches_the_sinr_as_it_does_the_signal():
    """With no interference, the two differ by the noise alone."""
    source = WALK | {"cells": [cell("bs", "lte", bandwidth_mhz=10)], "measurement": {"error_db": 6}}
    noise = [link.signal_dbm - link.sinr_db for link, _ in shown(ideal(source))]
    assert noise == pytest.approx([-174 + 10 * math.log10(180e3) + 9] * len(noise), abs=0.1)
