"""Shadows that belong to the place, lines of sight, wrap-around and large networks."""

import itertools
import math

import numpy as np
import pytest

from networks import tr38901
from tests.support.radio import PLAIN, db, field_of, heard_dbm, toward
from tests.support.scenarios import cell, emulate, scenario, still

PLACES = np.random.default_rng(1).uniform(-20_000, 20_000, (20_000, 2))
SHADOWED = {**PLAIN, "path_loss_exponent": 3, "shadowing_db": 8}


def shadows_db(cells, terminals=None, **more):
    """A function from places to what shadowing adds there, by place and cell."""
    plain = field_of([each | {"shadowing_db": 0} for each in cells], terminals, **more)
    shadowed = field_of(cells, terminals, **more)
    return lambda places: heard_dbm(shadowed, places) - heard_dbm(plain, places)


def correlation(first, second):
    return np.corrcoef(first, second)[0, 1]


@pytest.mark.parametrize("resolution_m", [1, 2.5, 25])
def test_shadowing_is_normal_and_keeps_its_variance_between_points(resolution_m):
    radio = {"correlation_m": 25, "resolution_m": resolution_m, "site_correlation": 0.5}
    found = shadows_db([cell("a", "lte", **SHADOWED)], radio=radio)(PLACES)[:, 0]
    assert (found.mean(), found.std()) == pytest.approx((0, 8), abs=0.25)
    assert np.percentile(found, [2.275, 97.725]) == pytest.approx([-16, 16], abs=0.7)


def test_its_correlation_falls_exponentially_in_every_direction():
    at = shadows_db([cell("a", "lte", **SHADOWED)], radio={"correlation_m": 25})
    here = at(PLACES)[:, 0]
    for bearing, metres in itertools.product((0, 45, 90, 160), (10, 25, 50, 150)):
        there = at(PLACES + toward(bearing, metres))[:, 0]
        # Reading between points takes off the finest grain, which lifts the rest by about 5 %.
        expected = math.exp(-metres / 25)
        assert expected - 0.03 < correlation(here, there) < 1.06 * expected + 0.03


@pytest.mark.parametrize(
    ("model", "sight", "inside", "deviation_db", "metres"),
    [
        ("uma", "always", None, 4, 37),
        ("uma", "never", None, 6, 50),
        ("uma", "always", "building", 7, 37),
        ("umi", "always", None, 4, 10),
        ("umi", "never", "car", 7.82, 13),
        ("rma", "never", None, 8, 120),
        ("inh", "always", None, 3, 10),
        ("inh", "never", "building", 8.03, 6),
    ],
)
def test_each_model_has_its_own_shadowing(model, sight, inside, deviation_db, metres):
    cells = [cell("a", "lte", path_loss_model=model, line_of_sight=sight)]
    at = shadows_db(cells, [still("t", inside=inside)])
    here, there = at(PLACES)[:, 0], at(PLACES + toward(30, metres))[:, 0]
    assert here.std() == pytest.approx(deviation_db, rel=0.03)
    assert correlation(here, there) == pytest.approx(1 / math.e, abs=0.05)


@pytest.mark.parametrize("shared", [0, 0.5, 1])
def test_sites_share_a_part_of_it_and_their_sectors_all(shared):
    cells = [cell(f"s{i}", "lte", 500 * i, sectors=3, **SHADOWED) for i in range(4)]
    found = shadows_db(cells, radio={"site_correlation": shared})(PLACES).T
    for site in found.reshape(4, 3, -1):
        assert np.ptp(site, axis=0).max() < 1e-6
    for first, second in itertools.combinations(found[::3], 2):
        assert correlation(first, second) == pytest.approx(shared, abs=0.05)


def test_it_belongs_to_the_place_and_to_the_seed():
    cells = [cell(f"s{i}", "lte", 300 * i, path_loss_model="uma") for i in range(3)]
    terminals = [still("a", 120, 70), still("b", 120, 70), still("c", 900, -40)]
    field = field_of(cells, terminals)
    first = field.links.received_mw.copy()
    assert (first[0] == first[1]).all()
    field.update(np.array([[900.0, -40], [0, 0], [120, 70]]))
    assert (field.links.received_mw[[2, 0]] == first[[0, 2]]).all()
    fewer = field_of(cells[::-2], terminals[:1]).links.received_mw
    assert (fewer == first[0, ::-2]).all()
    assert (field_of(cells, terminals, seed=2).links.received_mw != first).all()


def in_sight(model, height_m=1.5):
    """A function from places to whether each of 60 sites, all but in one spot, is in sight."""
    cells = [cell(f"s{i}", "lte", i / 100, path_loss_model=model, **PLAIN) for i in range(60)]
    terminals = [still("t", height_m=height_m)]
    random = field_of(cells, terminals)
    clear = field_of([each | {"line_of_sight": "always"} for each in cells], terminals)
    return lambda places: heard_dbm(random, places) > heard_dbm(clear, places) - 1e-3


@pytest.mark.parametrize(
    ("model", "height_m", "metres"),
    [
        ("uma", 1.5, (100, 300, 1000)),
        ("uma", 22.5, (200, 400)),
        ("umi", 1.5, (100, 300)),
        ("rma", 1.5, (300, 1000)),
        ("inh", 1.5, (20, 60)),
        ("inh-open", 1.5, (30, 100)),
    ],
)
def test_the_share_of_places_in_sight_follows_the_odds(model, height_m, metres):
    at = in_sight(model, height_m)
    for distance_m in metres:
        odds = tr38901.model(model, 2000, 25, height_m).los_odds(distance_m)
        error = math.sqrt(odds * (1 - odds) / 400)  # of so many independent places
        assert at(toward(np.arange(360), distance_m)).mean() == pytest.approx(odds, abs=2.5 * error)


def test_sight_owes_nothing_to_shadowing():
    cells = [cell(f"s{i}", "lte", i / 100, path_loss_model="uma", **PLAIN) for i in range(60)]
    places = toward(np.arange(360), 100)  # UMa's sight and its blocked shadows have one scale
    shadow = shadows_db([each | {"shadowing_db": 6} for each in cells])(places)
    assert abs(correlation(in_sight("uma")(places).ravel(), shadow.ravel())) < 0.1


def hexagons(rings, **keys):
    layout = {"id": "s", "shape": "hexagonal", "rings": rings, "spacing_m": 500, "tech": "lte"}
    return [layout | {"sectors": 3} | keys]


@pytest.mark.parametrize("rings", [0, 1, 2])
def test_wrap_around_hears_the_nearest_copy_of_each_site(rings):
    layouts = hexagons(rings, wrap_around=True, **PLAIN, path_loss_db=0, path_loss_exponent=3)
    field, places = field_of([], layouts=layouts), PLACES[:300] / 10
    # A copy lies ``rings + 1`` sites along one axis and ``rings`` along the next.
    turn = np.exp(1j * math.pi / 3)
    step = 500 * (rings + 1 + rings * turn)
    copies = [step * (i + j * turn) for i in range(-8, 9) for j in range(-8, 9)]
    offsets = (places @ [1, 1j])[:, None, None] - (field.radio.position @ [1, 1j])[:, None] - copies
    nearest = np.take_along_axis(offsets, abs(offsets).argmin(axis=2)[..., None], 2)[..., 0]
    assert abs(nearest).min(axis=1).max() <= 500 / math.sqrt(3)  # the copies leave no gap
    boresights = np.exp(1j * np.radians(90 - np.resize([30, 150, 270], nearest.shape[1])))
    aside_db = np.minimum(12 * (np.angle(nearest / boresights, deg=True) / 70) ** 2, 25)
    expected = -30 * np.log10(abs(nearest)) - aside_db
    assert heard_dbm(field, places) == pytest.approx(expected, abs=0.03)


def test_sinr_counts_the_cells_of_its_carrier_by_their_power_per_hertz():
    keys = {"shadowing_db": 0, "line_of_sight": "never", "carrier_mhz": 3500}
    cells = [
        cell("own", "nr", 0, subcarrier_khz=30, **keys),
        cell("narrow", "nr", 400, subcarrier_khz=15, **keys),
        cell("apart", "nr", 200, **keys | {"carrier_mhz": 3700}),
    ]
    links = field_of(cells, [still("t", 150)]).links
    own, narrow, apart = links.received_mw[0]
    noise = 10 ** (-16.5) * 180_000
    expected = own / (2 * narrow + 2 * noise), narrow / (own / 2 + noise), apart / (2 * noise)
    assert links.sinr[0] == pytest.approx(expected, rel=1e-6)


def test_a_large_network_is_close_to_one_that_follows_all_cells():
    """111 cells, of which a terminal follows 24 and holds the interference of the rest."""
    group = {"id": "g", "count": 40, "rate_kbps": 1, "area": [-1200, -1200, 1200, 1200]}
    group["mobility"] = {"model": "random-waypoint", "speed_mps": 15}
    keys = {"groups": [group], "hoe": {"strategy": "a3"}, "signalling": {"model": "ideal"}}
    source = scenario([], layouts=hexagons(3, path_loss_model="uma"), duration_s=15, **keys)
    errors_db, missed = [], []

    def compare(world):
        field, each = world.field, np.arange(40)
        true = field.elsewhere(0, world.motion.position).sinr
        best = field.links.sinr.argmax(axis=1)
        errors_db.extend(db(field.links.sinr[each, best] / true[each, field.near[each, best]]))
        missed.extend(field.near[each, best] != true.argmax(axis=1))

    def listen(run):
        world = run.radio.world
        assert world.field.near.shape == (40, 24)
        world.after_change.append(lambda moved: compare(world))

    assert emulate(source, listen)[1].ok
    assert np.median(np.abs(errors_db)) < 0.01
    assert np.percentile(np.abs(errors_db), 95) < 0.5
    assert np.mean(missed) < 0.02  # a cell that is not followed has come into sight
