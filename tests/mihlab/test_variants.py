"""A variant is the scenario that one would have written out by hand."""

import json
import tomllib

import pytest

from mihlab.scenario.files import load
from tests.support.cli import SMALL, contents, mihlab, refusal

VARIANTS = """
[variants.base]

[variants."очередь 2.5 <s>"]
duration_s = 2.5
hoe.stickiness = 0
groups.crowd.rate_kbps = [64]
groups.crowd.calls = { mean_hold_s = 5 }
cells.ap1.radius_m = 90
events = []

[variants.2030.terminals.mt1]
rate_kbps = 900
"""
NAME, TEXT = "очередь 2.5 <s>", SMALL + VARIANTS


def keys(text, changes=None):
    return load(tomllib.loads(text), changes).model_dump(exclude={"variant"})


def test_tables_merge_and_lists_replace():
    by_hand = SMALL[: SMALL.index("[[events]]")] + SMALL[SMALL.index("[[expect]]") :]
    for old, new in (
        ("duration_s = 3", "duration_s = 2.5"),
        ("[hoe]", "[hoe]\nstickiness = 0"),
        ("[32, 300]", "64"),
        ("mean_hold_s = 60", "mean_hold_s = 5"),
        ('"wifi"', '"wifi"\nradius_m = 90'),
    ):
        by_hand = by_hand.replace(old, new)
    assert keys(TEXT, {"variant": NAME}) == keys(f'variant = "{NAME}"\n{TEXT}') == keys(by_hand)
    assert keys(TEXT) == keys(TEXT, {"variant": "base"}) == keys(SMALL)
    assert list(load(tomllib.loads(TEXT)).variants) == ["base", NAME, "2030"]


@pytest.mark.parametrize("order", [list, reversed])
def test_settings_win_in_any_order(order):
    changes = {"groups.crowd.rate_kbps.1": 7, "variant": NAME, "variants.base.seed": 4}
    scenario = load(tomllib.loads(TEXT), dict(order(changes.items())))
    assert (scenario.groups[0].rate_kbps, scenario.duration_s, scenario.seed) == ([7], 2.5, 1)
    assert scenario.variants[NAME]["groups"]["crowd"]["rate_kbps"] == [64]


def test_a_setting_can_make_a_variant():
    changes = {"variant": "new", "variants.new.groups.crowd.count": 9}
    assert keys(SMALL, changes) == keys(SMALL.replace("count = 4", "count = 9"))


@pytest.mark.parametrize("id", ["a.b.c", '"a.b.c"', "1"])
def test_an_id_may_have_dots(id):
    text = SMALL.replace('"crowd"', '"a.b.c"') + f"[variants.v]\ngroups.{id}.count = 9"
    assert keys(text, {"variant": "v"})["groups"][0]["count"] == 9


@pytest.mark.parametrize("name", [NAME, "2030"])
def test_a_run_names_its_variant_and_its_stored_scenario_repeats_it(tmp_path, name):
    (tmp_path / "scenario.toml").write_text(TEXT, "utf-8")
    changes = "--set", f"variant={name}", "--set", "duration_s=1", "--set", "signalling.model=ideal"
    printed = mihlab("run", "scenario.toml", *changes, "--out", "a", cwd=tmp_path).stdout
    assert printed.startswith(f"scenario, variant {name}: 1 s")
    assert json.loads((tmp_path / "a/summary.json").read_text())["variant"] == name
    page = (tmp_path / "a/report.html").read_text("utf-8")
    assert f"variant {name.replace('<s>', '&lt;s&gt;')}</li>" in page
    mihlab("run", "a/scenario.toml", "--out", "b", cwd=tmp_path)
    assert contents(tmp_path / "a") == contents(tmp_path / "b")


def test_a_setting_that_overrules_the_variant_is_warned_of(tmp_path):
    short = "--set", "duration_s=0.1", "--set", "warmup_s=0", "--no-report"
    said = mihlab("run", "highway", *short, "--set", "hoe.procedure=daps", cwd=tmp_path).stderr
    assert 'hoe.procedure replaces what variant "break-before-make" sets' in said


def test_check_lists_the_variants_and_their_own_warnings(tmp_path):
    (tmp_path / "s.toml").write_text(TEXT + "start_s = 9", "utf-8")
    printed = mihlab("check", "s.toml", cwd=tmp_path).stdout
    assert f"variants   base, {NAME}, 2030\n" in printed
    assert 'Warning: variant "2030": the run ends at 3 s, so terminal mt1' in printed


MISTAKES = {
    "hoe.solvr = 1": '41: variants.a.1 é.hoe.solvr: unknown key. Did you mean "solver"?',
    "groups.crowd.count = -1": "41: variants.a.1 é.groups.crowd.count: -1 is too small",
    "groups.crow.count = 1": '41: variants.a.1 é.groups.crow: there is no entry "crow". Did you',
    "layouts.x.count = 1": '41: variants.a.1 é.layouts.x: there is no entry "x". Set layouts as',
    '[variants."a.1 é".data]\nforwarding = true\nslot_ms = 0': "43: variants.a.1 é.data.slot_ms: 0",
    '[[variants."a.1 é".events]]\nat_s = -1': "42: variants.a.1 é.events.1.at_s: -1 is too small",
    "groups.crowd.calls = {}": "41: variants.a.1 é.groups.crowd.calls: tables merge",
    'variant = "b"': "41: variants.a.1 é.variant: a variant cannot hold or pick another",
    "terminals.mt1.level = 1": "37: expect.1.metric: no terminal has level 3. Use one of the "
    'levels: 1. This is with variant "a.1 é" (s.toml:39).',
    '[variants.""]': '41: variants."": this is no name',
    "[variants]\nb = 1": "42: variants.b: 1 is not a table",
}


@pytest.mark.parametrize(("lines", "message"), MISTAKES.items())
def test_check_names_the_variant_and_the_line_of_a_mistake(tmp_path, lines, message):
    (tmp_path / "s.toml").write_text(f'{SMALL}[variants."a.1 é"]\nseed = 2\n{lines}', "utf-8")
    assert refusal("check", "s.toml", cwd=tmp_path).startswith(f"s.toml:{message}")


def test_an_unknown_name_lists_the_known_ones(tmp_path):
    (tmp_path / "s.toml").write_text(TEXT, "utf-8")
    assert refusal("run", "s.toml", "--set", "variant=bas", cwd=tmp_path) == (
        f'--set variant: there is no variant "bas". Use one of: "base", "{NAME}", "2030".'
    )
