"""Levels from 3GPP's ``arp`` and ``qci``."""

import tomllib

import pytest

import mihlab
from mihlab.scenario.files import dumps, load
from tests.support.scenarios import cell, ideal, rate_for, scenario, still


def callers(*keys, **more):
    terminals = [
        still(f"t{i}", level=None, rate_kbps=rate_for(1), start_s=i, **each)
        for i, each in enumerate(keys)
    ]
    return ideal(scenario([cell("ap", "wifi")], terminals, **more))


def test_only_a_smaller_arp_displaces():
    result = mihlab.run(callers({"arp": 9}, {"arp": 9}, {"arp": 15}, {"arp": 1}))
    found = [(row["level"], row["outcome"]) for row in result.calls]
    assert found == [(7, "dropped"), (7, "blocked"), (1, "blocked"), (15, "active")]


def test_arp_protects_equals_in_its_own_scenario_and_in_the_stored_one():
    loaded = load(callers({"arp": 9}, {"qci": 1}))
    assert not loaded.policy.displace_equals
    assert load(tomllib.loads(dumps(loaded))) == loaded
    assert load(callers({"qci": 1})).policy.displace_equals


@pytest.mark.parametrize(("qci", "level"), [(69, 13), (65, 12), (1, 9), (66, 9), (2, 7), (9, 1)])
def test_a_class_gives_the_rank_of_its_priority(qci, level):
    assert load(callers({"qci": qci})).levels == [level]


def test_a_level_an_arp_or_a_plan_goes_before_the_class():
    source = callers({"arp": 14}, {"plan": "gold"}, {}, policy={"plans": {"gold": 3}})
    changes = {f"terminals.t{i}.qci": 69 for i in range(3)} | {"terminals.t2.level": 4}
    assert load(source, changes).levels == [2, 3, 4]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"terminals.t0.arp": 16}, "16 is too large"),
        ({"terminals.t0.level": 9}, "t0.arp: it stands for level 7, and there is also level = 9"),
        ({"terminals.t0.plan": "gold"}, "there is also a plan"),
        ({"terminals.t0.qci": 0}, "there is no class 0. Use one of: 1, 2,"),
        ({"policy.displace_equals": True}, "displace_equals: t0 has arp"),
    ],
)
def test_what_contradicts_3gpp_is_refused(changes, words):
    with pytest.raises(mihlab.InputError, match=words):
        load(callers({"arp": 9}), changes)
