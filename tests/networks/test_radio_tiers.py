import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from networks.radio import RadioMap
from networks.spec import PAPER, CellSpec
from networks.tiers import TIERS


def tier(name, x=0, y=0, **more):
    return CellSpec("c", "lte", (x, y), **TIERS[name] | more)


def at(x):
    return np.array([[x, 0.0]])


@pytest.mark.parametrize(
    ("spec", "metres", "dbm"),
    [
        (tier("macro"), 1000, 26 + 15 - 139.1033),
        (tier("macro", line_of_sight="always"), 1000, 26 + 15 - 109.2047),
        (tier("macro"), 5, 26 - 70),
        (tier("pico"), 100, 16 + 15 - 107.98),
        (tier("femto"), 10, 9.01 - 67),
        (tier("femto", path_loss_model="pedestrian", carrier_mhz=1000), 100, 9.01 - 99),
        (tier("femto", path_loss_model="pedestrian", shadowing_db=0), 100, 9.01 - 108.0309),
    ],
)
def test_median_link_budgets_worked_by_hand(spec, metres, dbm):
    links = RadioMap([spec]).links(at(metres))
    assert 10 * np.log10(links.received_mw.item()) == pytest.approx(dbm, abs=1e-3)
    assert 10 * np.log10(links.sinr.item()) == pytest.approx(dbm + 115.42, abs=1e-3)


def test_each_tier_has_its_own_band_unless_one_is_named():
    def sinr(*others):
        return RadioMap([tier("macro"), *others]).links(at(500)).sinr[0, 0]

    assert sinr(tier("pico", 600), tier("femto", 510)) == sinr()
    assert sinr(tier("pico", 600, band="macro")) < sinr() / 100
    assert sinr(tier("macro", 1000)) == pytest.approx(1, abs=0.01)


CELLS = st.tuples(st.sampled_from([None, "a", "b", "c"]), st.floats(-500, 500), st.floats(0, 1))


@given(st.lists(CELLS, min_size=1, max_size=8), st.floats(-500, 500))
def test_sinr_is_eq_1_within_each_band(cells, here):
    radio = RadioMap([CellSpec("c", "wifi", (x, 0), **PAPER["wifi"], band=b) for b, x, _ in cells])
    radio.activity[:] = [load for _, _, load in cells]
    mw = [10 ** ((23 - 38.2) / 10) / max(abs(x - here), 1) ** 3 for _, x, _ in cells]
    for n, (band, _, _) in enumerate(cells):
        others = [mw[k] * c[2] for k, c in enumerate(cells) if k != n and band and c[0] == band]
        expected = mw[n] / (1e-9 + math.fsum(others))
        assert radio.links(at(here)).sinr[0, n] == pytest.approx(expected, rel=1e-6)


def test_cqi_gives_the_rate_of_the_transport_block():
    # 9.01 - 37 - 60 + 115.42 = 27.4 dB at 100 m, and 30 dB less for each tenfold distance.
    radio = RadioMap([tier("femto", radius_m=2000, rate="cqi")])
    links = radio.links(np.array([[100.0, 0], [360, 0], [950, 0], [1000, 0]]))
    assert links.covered.ravel().tolist() == [True, True, True, False]
    assert links.efficiency[:3, 0] * 50 * 180 == pytest.approx([36696, 9912, 1384])


@pytest.mark.parametrize("rate", ["shannon", "cqi"])
@pytest.mark.parametrize(("least", "covered"), [(11, True), (12, False)])
def test_a_link_below_the_tbs_threshold_does_not_cover(rate, least, covered):
    radio = RadioMap([tier("femto", radius_m=2000, rate=rate, min_tbs_index=least)])
    assert radio.links(at(360)).covered.item() == covered


def test_quality_is_eq_6_at_the_median_and_follows_the_shadow():
    even, shadowed = (RadioMap([tier("femto", shadowing_db=db)]) for db in (0, 6))
    assert even.links(at(10)).quality == shadowed.links(at(10)).quality == pytest.approx(0.5)
    draws = [np.full((2, 1, 1), each) for each in (-9.0, 1.0, 9.0)]
    found = [shadowed.links(at(10), draws=each).quality.item() for each in draws]
    assert found == pytest.approx([1, 0.4, 0.001])
