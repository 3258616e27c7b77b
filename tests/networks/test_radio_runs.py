import numpy as np
import pytest

import mihlab
from mihlab.scenario.files import dumps, load
from mihlab.support.errors import InputError
from tests.support.scenarios import PAPER_HOE, cell, emulate, scenario, still, turbulent


def two_bands(interference, terminals, cells=slice(None)):
    """With one unit in each cell, so that one call fills it."""
    size = {"channels": 1, "slots": 1, "radius_m": 140}
    places = ("a", 0, "one"), ("b", 300, "one"), ("c", 600, "two"), ("d", 900, "two")
    every = [cell(id, "lte", x, band=band, **size) for id, x, band in places]
    source = scenario(every[cells], terminals, hoe=PAPER_HOE, radio={"interference": interference})
    world = emulate(source)[0].radio.world
    assert (world.held == 1).all()
    return world.links.sinr[np.arange(len(terminals)), world.serving].tolist()


CALLERS = [still(f"t{x}", x + 60, rate_kbps=10) for x in (0, 300, 600, 900)]


def test_coupled_interference_is_full_when_all_cells_are():
    assert two_bands("coupled", CALLERS) == two_bands("full", CALLERS)


def test_coupled_interference_is_none_when_the_band_s_other_cells_are_empty():
    (alone,) = two_bands("full", CALLERS[:1], cells=slice(1))
    assert two_bands("coupled", [CALLERS[0], *CALLERS[2:]])[0] == alone
    assert two_bands("full", CALLERS[:1])[0] == pytest.approx(1 / (1 / alone + (60 / 240) ** 4))


def test_two_policies_meet_the_same_radio_and_two_seeds_do_not():
    def received(seed=1, **more):
        walk = {"model": "random-waypoint", "speed_mps": [5, 20]}
        group = {"id": "g", "count": 8, "rate_kbps": 9000, "area": [0, 300, 500, 500]}
        cells = [cell("m", "lte", tier="macro"), cell("p", "lte", 400, tier="pico")]
        source = scenario(
            cells, [still("t", 900)], groups=[group | {"mobility": walk}], seed=seed, **more
        )
        return emulate(source)[0].radio.world.links.received_mw

    other = received(hoe={"strategy": "strongest-signal"}, radio={"interference": "coupled"})
    assert (received() == other).all()
    assert (received(seed=2)[0] != other[0]).all()


@pytest.mark.parametrize("seed", range(4))
def test_invariants_hold_where_coverage_comes_and_goes(seed):
    source = turbulent(seed)
    source["radio"] = {"rate": "cqi", "min_tbs_index": 4, "correlation_m": 10}
    source["radio"]["interference"] = "coupled" if seed % 2 else "full"
    for each in source["cells"]:
        each |= {"tier": "pico"} if each["tech"] == "lte" else {"shadowing_db": 8}
    assert mihlab.run(source).summary["violations"] == []


def test_filled_in_defaults_read_back(tmp_path):
    (tmp_path / "s.toml").write_text(dumps(load("tiers")))
    assert dumps(load(tmp_path / "s.toml")) == dumps(load("tiers"))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"tier": "piko"}, 'tier: .*Did you mean "pico"'),
        ({"tier": ["pico"]}, "tier: .*not known"),
        ({"tier": "pico", "tech": "wifi"}, "tier: an access point has no tier"),
        ({"tier": "macro", "path_loss_exponent": 3}, 'exponent: the "urban-macro" model does not'),
        ({"tech": "lte", "line_of_sight": "never"}, 'write path_loss_model = "urban-macro"'),
        ({"tier": "pico", "path_loss_model": {}}, "path_loss_model: .*not known"),
        ({"tier": "pico", "shadowing_db": -1}, "shadowing_db: -1 is too small"),
    ],
)
def test_bad_keys_are_named(keys, words):
    with pytest.raises(InputError, match=words):
        load(scenario([{"id": "c", "position": [0, 0], **keys}], [still("t")]))
