"""What a run prints."""

import math

import pytest

from mihlab import run
from mihlab.cli.display import print_result
from mihlab.scenario.files import load
from tests.support.scenarios import cell, rate_for, scenario, still


@pytest.fixture
def printed(capsys, tmp_path):
    def lines(source, result=None):
        print_result("s", result or run(source), tmp_path, load(source).cells)
        return capsys.readouterr().out.replace(str(tmp_path), "runs/s").splitlines()

    return lines


def height(lines):
    return sum(max(math.ceil(len(line) / 80), 1) for line in lines)


@pytest.mark.parametrize("name", ["emergency", "walk"])
def test_it_fits_a_screen(printed, bundled_run, name):
    lines = printed(name, bundled_run(name)[0])
    assert len(lines) <= 30 and max(map(len, lines)) <= 80
    assert not [line for line in lines if "Eq." in line or "units" in line]


def test_many_levels_and_expectations_fit_but_no_failure_is_hidden(printed):
    terminals = [still(f"t{k}", k, level=k) for k in range(1, 15)]
    expect = [{"metric": f"levels.{k}.calls", "max": int(k > 2)} for k in range(1, 15)]
    lines = printed(scenario([cell("bs", "lte")], terminals, 1, expect=expect))
    assert height(lines) <= 30 and "Expectations met: 12 of 14" in lines
    assert sum("FAILED" in line for line in lines) == 2
    assert (
        " ".join(lines[1].split()) == "Top 4 of 14 levels Level 14 Level 13 Level 12 Level 11 All"
    )
    assert lines[2].split() == ["Calls", "1", "1", "1", "1", "14"]


def test_capacity_is_in_an_engineers_terms(printed):
    cells, rate_kbps = [cell("ap", "wifi"), cell("bs", "lte", 9000)], rate_for(1.5)
    source = scenario(cells, [still("mt", 1, 0, 1, rate_kbps)], 1, hoe={"headroom_pct": 0})
    rows = [" ".join(line.split()) for line in printed(source)]
    assert "LTE, 15 MHz, 75 blocks 1 0.0 0.0 0.00" in rows
    assert f"Wi-Fi, 1 MHz 1 50.0 50.0 {rate_kbps / 1000:.1f}" in rows
