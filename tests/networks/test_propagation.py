import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from networks.propagation import URBAN_MACRO, URBAN_PICO, named, noise_dbm


@pytest.mark.parametrize(
    ("name", "metres", "los", "loss_db", "deviation_db"),
    [
        ("log-distance", 100, False, 114, 0),
        ("log-distance", 0, True, 34, 0),
        ("urban-macro", 1000, False, 139.1033, 6),
        ("urban-macro", 100, True, 80.2995, 6),
        ("urban-macro", 1000, True, 109.2047, 4),
        ("urban-macro", 2, True, 58.2995, 6),
        ("urban-pico", 100, False, 107.98, 3),
        ("urban-pico", 100, True, 82.9, 6),
        ("pedestrian", 1000, False, 148.0309, 10),
        ("pedestrian", 100, True, 108.0309, 10),
    ],
)
def test_losses_worked_by_hand(name, metres, los, loss_db, deviation_db):
    assert named(name).loss_db(metres, los) == pytest.approx(loss_db, abs=1e-4)
    assert named(name).shadowing_db(metres, los) == deviation_db


def test_the_macro_model_is_itu_s_urban_macro_at_the_paper_s_heights():
    street, roofs, mast, user, ghz, metres = 20, 20, 25, 1.5, 2.6, 700
    lg = math.log10
    loss_db = (
        (161.04 - 7.1 * lg(street) + 7.5 * lg(roofs))
        - (24.37 - 3.7 * (roofs / mast) ** 2) * lg(mast)
        + (43.42 - 3.1 * lg(mast)) * (lg(metres) - 3)
        + (20 * lg(ghz) - (3.2 * lg(11.75 * user) ** 2 - 4.97))
    )
    assert URBAN_MACRO.loss_db(metres) == pytest.approx(loss_db, abs=0.01)


def test_odds_worked_by_hand():
    assert URBAN_MACRO.los_odds([0, 18, 36, 1800]) == pytest.approx([1, 1, 0.68394, 0.01], abs=1e-5)
    assert URBAN_PICO.los_odds([0, 50, 120, 600]) == pytest.approx(
        [1, 0.77921, 0.09158, 0], abs=1e-5
    )


@given(st.sampled_from([URBAN_MACRO, URBAN_PICO]), st.floats(0, 1e4), st.floats(0, 1e4))
def test_odds_fall_and_losses_rise_with_distance(model, near, further):
    assert 0 <= model.los_odds(near + further) <= model.los_odds(near) + 1e-12 <= 1 + 1e-9
    assert model.loss_db(near + further) >= model.loss_db(near)


def test_draws_mix_the_two_cases():
    loss = URBAN_PICO.draw_loss_db(np.full(50_000, 100.0), np.random.default_rng(1))
    clear = 5 * math.exp(-100 / 30)
    assert loss.mean() == pytest.approx(clear * 82.9 + (1 - clear) * 107.98, abs=0.15)
    variance = clear * 36 + (1 - clear) * 9 + clear * (1 - clear) * (107.98 - 82.9) ** 2
    assert loss.var() == pytest.approx(variance, rel=0.03)


def test_noise_of_a_resource_block():
    assert noise_dbm(180, 6, -173.9772) == pytest.approx(-115.4245, abs=1e-4)
