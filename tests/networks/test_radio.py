import numpy as np
import pytest

from hoe.decide import profit as paper
from networks.radio import RadioMap, with_headroom
from networks.spec import PAPER, CellSpec
from tests.support.data import LINK_BUDGET


def spec(tech, x=0, y=0):
    return CellSpec(id="c", tech=tech, position=(x, y), **PAPER[tech])


def column(name):
    return np.array([each[name] for each in LINK_BUDGET["terminals"]], dtype=float)


def test_links_and_profits_match_the_reference():
    radio = RadioMap([spec(each["tech"], *each["position"]) for each in LINK_BUDGET["cells"]])
    links, rate = radio.links(column("position")), column("rate_kbps")
    units, power = radio.units(rate[:, None], links.efficiency), radio.power_mw(rate[:, None])
    profit = paper.profit(
        links.covered,
        links.quality,
        power,
        level=column("level").astype(int),
        rate_kbps=rate,
        signal_weight=column("signal_weight"),
    )
    wish = paper.desirability(
        "efficiency", profit, units=units, unit_khz=radio.unit_khz, rate_kbps=rate
    )
    ours = {
        "spectral_efficiency": links.efficiency,
        "units": units,
        "signal_quality": links.quality,
        "power_mw": power,
        "profit": profit,
        "desirability": wish,
    }
    for name, values in ours.items():
        found = np.where(links.covered, values, np.nan)
        np.testing.assert_allclose(found, column(name), rtol=1e-6, atol=1e-6, err_msg=name)


def test_capacities_are_eq_18():
    assert (spec("lte").capacity_units, spec("wifi").capacity_units) == (75_000, 10_000)


def test_a_failed_cell_neither_covers_nor_interferes():
    here = np.array([[300.0, 0.0]])
    both, alone = RadioMap([spec("lte"), spec("lte", 700)]), RadioMap([spec("lte")])
    assert both.links(here).efficiency[0, 0] < alone.links(here).efficiency[0, 0]
    both.up[1] = False
    assert both.links(here).covered.tolist() == [[True, False]]
    assert both.links(here).efficiency[0, 0] == alone.links(here).efficiency[0, 0]


@pytest.mark.parametrize(
    ("velocity", "seconds"), [((2, 0), 40), ((-2, 0), 160), ((0, 4), 40), ((0, 0), np.inf)]
)
def test_time_to_the_edge(velocity, seconds):
    radio = RadioMap([spec("wifi")])
    left = radio.seconds_to_edge(np.array([[120.0, 0]]), np.array([velocity], float), np.array([0]))
    assert left == pytest.approx([seconds])


def test_headroom_rounds_down():
    assert with_headroom(np.array([1, 10, 100, 101]), 10).tolist() == [1, 11, 110, 111]
