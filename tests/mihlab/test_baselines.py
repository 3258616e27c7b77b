import numpy as np
import pytest
from pymcdm import methods, normalizations

import mihlab
from mihlab.scenario.plugins import baselines
from tests.support.scenarios import cell, ideal, rate_for, rationed, scenario, still

ORACLES = {
    "saw": methods.WSM(normalizations.linear_normalization),
    "mew": methods.WPM(normalizations.linear_normalization),
    "topsis": methods.TOPSIS(normalizations.vector_normalization),
}


def grey(matrix, weights, types, validation):
    """pymcdm has no GRA, so this is Deng's formula on its normalisation."""
    columns = map(normalizations.minmax_normalization, matrix.T, types < 0)
    gaps = 1 - np.array(list(columns)).T
    return (gaps.min() + gaps.max() / 2) / (gaps + gaps.max() / 2) @ weights


ORACLES["gra"] = grey


@pytest.mark.parametrize("name", ORACLES)
def test_scores_are_pymcdm_s(name):
    random = np.random.default_rng(1)
    for _ in range(50):
        matrix = random.lognormal(size=(random.integers(2, 7), count := random.integers(1, 6)))
        weights, types = random.dirichlet(np.ones(count)), random.choice([1, -1], count)
        ours = baselines.METHODS[name](matrix.T.tolist(), weights.tolist(), (types < 0).tolist())
        assert ours == pytest.approx(ORACLES[name](matrix, weights, types, validation=False))


def test_gra_on_an_example_worked_by_hand():
    # The gaps are (1, 0), (1/2, 1) and (0, 1/4), so the coefficients are 1 / (1 + 2 gap).
    scores = baselines.gra([[1, 2, 3], [10, 50, 20]], [0.75, 0.25], [False, True])
    assert scores == pytest.approx([1 / 4 + 1 / 4, 3 / 8 + 1 / 12, 3 / 4 + 1 / 6])


@pytest.mark.parametrize("name", ORACLES)
def test_a_run_is_that_of_a_plugin_built_on_pymcdm(name):
    def rank(call, cells):
        if len(call.links) == 1:
            return [1]
        rows = [
            (x.rate_kbps, x.sinr_db + 23, cells[x.cell].free_units / cells[x.cell].capacity_units)
            for x in call.links
        ]
        matrix = np.column_stack([np.maximum(rows, 1e-9), [x.power_mw for x in call.links]])
        weights, types = np.array([1, 1, 1, 3]) / 6, np.array([1, 1, 1, -1])
        scores = ORACLES[name](matrix, weights, types, validation=False)
        return scores * [1.05 if x.cell == call.cell else 1 for x in call.links]

    source, both = ideal(rationed(3)), {"duration_s": 6, "hoe.stickiness": 0.05}
    ours = mihlab.run(source, overrides=both | {"hoe.strategy": name, "hoe.weights.power": 3})
    theirs = mihlab.run(source, overrides=both, plugin=rank)
    assert (ours.calls, ours.handovers) == (theirs.calls, theirs.handovers)
    assert ours.handovers


@pytest.mark.parametrize("name", ORACLES)
def test_the_weights_choose_and_a_higher_level_preempts(name):
    def served(source, **weights):
        table = dict.fromkeys(baselines.ATTRIBUTES, 0) | weights
        result = mihlab.run(source, overrides={"hoe.strategy": name, "hoe.weights": table})
        return [row["cell"] for row in result.terminals]

    both = scenario([cell("ap", "wifi"), cell("bs", "lte")], [still("t", 50)], duration_s=1)
    assert (served(both, power=1), served(both, rate=1)) == (["ap"], ["bs"])
    pair = [still(f"l{k}", level=k, start_s=k / 4, rate_kbps=rate_for(1)) for k in (1, 2)]
    assert served(scenario([cell("ap", "wifi")], pair, duration_s=1), free=1) == ["", "ap"]
    with pytest.raises(mihlab.InputError, match="all are 0"):
        served(both)
