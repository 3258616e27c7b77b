from dataclasses import replace

import numpy as np
import pytest

from networks import survey
from networks.field import Field, most_followed
from networks.radio import RadioMap
from networks.survey import MAX_ERROR
from tests.networks.test_radio import spec
from tests.networks.test_radio_tiers import tier


def follow(specs, side_m, random):
    """Walk among the cells, and check each step against all pairs."""
    radio = RadioMap(specs)
    positions, velocity = random.uniform(0, side_m, (200, 2)), random.normal(0, 6, (200, 2))
    field, rows = Field(radio, positions), np.arange(200)
    for step in range(40):
        positions += velocity
        if step == 20:
            radio.up[::7], radio.activity[:] = False, random.random(len(specs))
        field.update(positions, None if step == 20 else rows)
        exact, kept = radio.links(positions), (rows[:, None], field.near)
        covered = field.links.covered
        assert (covered == exact.covered[kept]).all()
        assert covered.sum() == exact.covered.sum()
        ours, true = field.links.sinr[covered], exact.sinr[kept][covered]
        np.testing.assert_allclose(ours, true, rtol=MAX_ERROR)
    assert field.near.shape[1] <= most_followed(radio)
    return field


@pytest.mark.parametrize("bands", [1, 3, 20])
@pytest.mark.parametrize(
    ("count", "side_m"), [(90, 900), (90, 3000), (90, 9000), (600, 3000), (600, 9000)]
)
def test_nearby_links_agree_with_all_links_within_the_bound(count, side_m, bands):
    random = np.random.default_rng(side_m)
    places = random.uniform(0, side_m, (count, 2))
    specs = [spec("lte" if n % 2 else "wifi", *place) for n, place in enumerate(places)]
    specs = [replace(s, band=s.band and f"b{random.integers(bands)}") for s in specs]
    assert follow(specs, side_m, random).near.shape[1] < 30 or side_m**2 / count < 1e5


@pytest.mark.parametrize("seed", range(6))
def test_the_bound_holds_among_clusters_of_unlike_cells(seed, monkeypatch):
    monkeypatch.setattr(survey, "_TILES_KEPT", 250)
    random = np.random.default_rng(seed)
    places = random.uniform(0, 4000, (8, 1, 2)) + random.normal(0, 300, (8, 50, 2))
    specs = [
        replace(
            spec("lte", *place),
            band=f"b{random.integers(1 + seed % 2)}",
            radius_m=random.uniform(20, 200),
            tx_power_dbm=random.uniform(0, 46),
            path_loss_exponent=random.uniform(2 + seed / 3, 5),
        )
        for place in places.reshape(-1, 2)
    ]
    follow(specs, 4000, random)


def test_rows_widen_when_a_terminal_walks_into_a_crowd_of_cells():
    radio = RadioMap([spec("wifi", n if n < 20 else 1000 * n) for n in range(200)])
    field = Field(radio, np.array([[-900.0, 0]]))
    assert field.near.shape[1] < 20
    field.update(np.zeros((1, 2)), np.array([0]))
    assert field.near[field.links.covered].tolist() == list(range(20))


def test_all_cells_are_followed_where_the_bound_is_unknown():
    femtos = [tier("femto", 300 * n) for n in range(40)]
    assert not Field(RadioMap(femtos), np.zeros((1, 2))).whole
    assert Field(RadioMap([*femtos, tier("macro")]), np.zeros((1, 2))).whole


def test_the_end_of_a_link_is_foreseen_at_its_least_sinr():
    # CQI 1 takes -2.176 dB, which 9.01 - 37 - 30 log d + 115.42 reaches at 970.2 m.
    radio = RadioMap([tier("femto", radius_m=1000, rate="cqi")])
    positions = np.array([[960.0, 0], [960, 0], [960, 0], [2, 0]])
    velocities = np.array([[10.0, 0], [0, 0], [-10, 0], [10, 0]])
    rows, slots = np.arange(4), np.zeros(4, dtype=int)
    seconds = Field(radio, positions).seconds_to_edge(rows, slots, positions, velocities, 2)
    assert seconds == pytest.approx([1.02, np.inf, 196, 99.8], abs=0.02)
