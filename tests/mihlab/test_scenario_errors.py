"""A wrong scenario gets one message, with the place, the cause and the mend."""

import copy
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mihlab import InputError
from mihlab.scenario.files import dumps, load
from tests.support.cli import SMALL, refusal

PATH = "[[0, 110, 0], [100, 400, 0]]"
LINK = "max = 0\n[[backhaul.links]]\ndelay_ms = 1\nbetween = "

# What is replaced, by what; then the line and key, and the words that the message must have.
MISTAKES = {
    "typo": ("duration_s", "duraton_s", "2: duraton_s", 'unknown key. Did you mean "duration_s"?'),
    "no unit": ("rate_kbps = 500", "rate = 500", "20: terminals.mt1.rate", 'mean "rate_kbps"?'),
    "inline typo": ("speed_mps", "sped_mps", "28: groups.crowd.mobility.sped_mps", '"speed_mps"?'),
    "table typo": ("[[events]]", "[[event]]", "31: event", 'Did you mean "events"?'),
    "top key in a table": ("level = 3", "seed = 3", "19: terminals.mt1.seed", "top of the file"),
    "table's key at the top": ("format = 1", "loss = 0", "1: loss", "belongs in [signalling]"),
    "unknown choice": ('"wifi"', '"Wi-Fi"', "14: cells.ap1.tech", 'Did you mean "wifi"?'),
    "wide letters": ('"lte"', '"\uff4c\uff54\uff45"', "9: cells.bs1.tech", 'mean "lte"?'),
    "missing key": ("position = [100, 0]", "", "12: cells.ap1.position", "Add position = [x, y]"),
    "quoted number": ("= 500", '= "500"', "20: terminals.mt1.rate_kbps", "with no quotes"),
    "quoted unit": ("= 500", '= "500 kbps"', "20: terminals.mt1.rate_kbps", "number alone"),
    "boolean number": ("= 500", "= true", "20: terminals.mt1.rate_kbps", "true is not a number"),
    "fraction": ("count = 4", "count = 4.5", "25: groups.crowd.count", "not a whole number"),
    "decimal": ("count = 4", "count = 4.0", "25: groups.crowd.count", "a whole number: 4."),
    "number as id": ('id = "bs1"', "id = 1", "8: cells.1.id", "Write it in quotes"),
    "space in id": ('"mt1"', '"mt 1"', "18: terminals.1.id", "not a valid id"),
    "single brackets": ("[[events]]", "[events]", "31: events", "double brackets: [[events]]"),
    "double brackets": ("[hoe]", "[[hoe]]", "4: hoe", "single brackets: [hoe]"),
    "short point": ("[100, 0]", "[100]", "15: cells.ap1.position", "Write [x, y]"),
    "flat path": (PATH, "[0, 1, 2]", "21: terminals.mt1.path.1", "a list of [t, x, y]"),
    "negative": ("_s = 3", "_s = -3", "2: duration_s", "-3 is too small. Use 0.001 or more."),
    "negative in a list": ("[32, 300]", "[32, -1]", "26: groups.crowd.rate_kbps.2", "too small"),
    "negative for a list": ("[32, 300]", "-1", "26: groups.crowd.rate_kbps", "too small"),
    "level 0": ("level = 3", "level = 0", "19: terminals.mt1.level", "Use 1 or more"),
    "nan": ("[100, 0]", "[nan, 0]", "15: cells.ap1.position.1", "nan is not a finite number"),
    "infinity": ("_s = 3", "_s = inf", "2: duration_s", "inf is not a finite number"),
    "repeated id": ('id = "ap1"', 'id = "bs1"', "13: cells.2.id", "entry 1 of [[cells]]"),
    "a cell's id": ('"mt1"', '"ap1"', "18: terminals.1.id", "entry 2 of [[cells]]"),
    "a member's id": ('"mt1"', '"crowd-2"', "24: groups.1.id", '"crowd-2" is already the id'),
    "reserved id": ('"mt1"', '"hoe"', "18: terminals.1.id", "the handover entity"),
    "unknown cell": ('cell = "ap1"', 'cell = "ap2"', "33: events.1.cell", 'Did you mean "ap1"?'),
    "nowhere": (f"path = {PATH}", "", "17: terminals.mt1", "Add position"),
    "two places": ("level = 3", "position = [0, 0]", "21: terminals.mt1.path", "Keep one"),
    "time goes back": ("[100, 400", "[0, 400", "21: terminals.mt1.path.2", "0 is not after 0"),
    "leap": ("[100, 400", "[1e-9, 400", "21: terminals.mt1.path.2", "Give it more time"),
    "early stop": ("level = 3", "stop_s = 0", "19: terminals.mt1.stop_s", "not after start_s"),
    "corners": ("[-200, -200,", "[300, -200,", "27: groups.crowd.area", "out of order"),
    "backwards": ("[0.5, 1.5]", "[2, 1]", "28: groups.crowd.mobility.speed_mps", "backwards"),
    "unknown metric": ("3.blocked", "3.blokced", "37: expect.1.metric", '"levels.3.blocked"?'),
    "unknown level": ("3.blocked", "2.blocked", "37: expect.1.metric", "no terminal has level 2"),
    "no bound": ("max = 0", "", "36: expect.1", "Add min or max"),
    "crossed bounds": ("max = 0", "min = 1\nmax = 0", "38: expect.1.min", "Swap the two"),
    "unknown node": ("max = 0", LINK + '["bs2", "hoe"]', "41: backhaul.links.1.between", '"bs1"?'),
    "loop": ("max = 0", LINK + '["bs1", "bs1"]', "41: backhaul.links.1.between", "two different"),
    "island": ("max = 0", LINK + '["bs1", "ap1"]', "39: backhaul.links", "no path joins bs1"),
    "hasty timer": ("format = 1", "links.reservation_s = 0.1", "1: links.reservation_s", "0.12"),
    "newer format": ("format = 1", "format = 2", "1: format", "Upgrade mihlab"),
    "huge count": ("count = 4", "count = 10_000_000_000", "25: groups.crowd.count", "too large"),
    "huge total": ("count = 4", "count = 200_000", "25: groups.crowd.count", "200,001 terminals"),
    "huge number": ("_s = 3", "_s = " + "9" * 400, "2: duration_s", "too many digits"),
    "huge list": ("[32, 300]", str([1] * 10_001), "26: groups.crowd.rate_kbps", "at most 10,000"),
    "endless run": ("_s = 3", "_s = 9e6", "2: duration_s", "raise step_s"),
}  # fmt: skip

SYNTAX = {
    "bare text": ('"lte"', "lte", 9, "text in quotes"),
    "curly quotes": ('"lte"', "\u201clte\u201d", 9, "curly quotes"),
    "no-break space": ("count = 4", "count =\u00a04", 25, "U+00A0"),
    "decimal comma": ("= 500", "= 500,5", 20, "decimal point"),
    "bare point": ("= 500", "= .5", 20, "as in 0.5"),
    "unit": ("= 500", "= 500 kbps", 20, "number alone"),
    "Python's True": ("= 500", "= True", 20, "lower case"),
    "key twice": ("count = 4", "count = 4\ncount = 5", 26, "each key once"),
    "accent is innocent": ('"lte"', '"é" x', 9, "Write key = value"),
    "code fence": ("format = 1", "```toml", 1, "Remove the lines"),
    "cut short": ("max = 0\n", "max = [", 38, "brackets closed"),
    "endless number": ("= 500", "= " + "9" * 5000, 20, "too many digits"),
    "endless key": ("level = 3", "a." * 100_000 + "a", 19, "nested more than 16 deep"),
}


def refused(folder, old, new):
    assert SMALL.count(old) == 1
    (folder / "s.toml").write_text(SMALL.replace(old, new), "utf-8")
    message = refusal("run", "s.toml", cwd=folder)
    assert [path.name for path in folder.iterdir()] == ["s.toml"]
    return message


@pytest.mark.parametrize(("old", "new", "place", "words"), MISTAKES.values(), ids=list(MISTAKES))
def test_a_mistake_is_named_by_line_and_key(tmp_path, old, new, place, words):
    message = refused(tmp_path, old, new)
    assert message.startswith(f"s.toml:{place}: ")
    assert words in message


@pytest.mark.parametrize(("old", "new", "line", "words"), SYNTAX.values(), ids=list(SYNTAX))
def test_bad_toml_is_named_by_line(tmp_path, old, new, line, words):
    message = refused(tmp_path, old, new)
    assert message.startswith(f"s.toml:{line}: ")
    assert words in message


@pytest.mark.parametrize(
    "value", ["[" * 20 + "]" * 20, "[" * 100_000, "{a=" * 100_000], ids=["20", "lists", "tables"]
)
def test_deep_nesting_is_refused(tmp_path, value):
    assert "nested more than 16 deep" in refused(tmp_path, "= 500", f"= {value}")


def test_a_mapping_that_holds_itself_is_refused():
    endless = {}
    endless["hoe"] = endless
    with pytest.raises(InputError, match="nested"):
        load(endless)


def cells(count):
    return [{"id": f"c{i}", "tech": "lte", "position": [i, 0]} for i in range(count)]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"cells": cells(5001)}, "at most 5,000 entries"),
        ({"cells": cells(300), "groups.1.count": 90_000}, "pairs of terminal and cell"),
        ({"cells": cells(100), "groups.1.count": 90_000, "duration_s": 1e5}, "link updates"),
        ({"groups.1.calls.rate_per_s": 1e5, "duration_s": 100}, "over 2,000,000 calls"),
        ({"groups.1.retry_s": 0.01, "groups.1.count": 1000, "duration_s": 1000}, "retries"),
    ],
)
def test_sizes_that_multiply_to_the_absurd_are_refused(changes, words):
    with pytest.raises(InputError, match=words):
        load(tomllib.loads(SMALL), changes)


def test_only_the_cells_that_a_terminal_follows_count_as_pairs():
    layout = {"id": "g", "shape": "grid", "tech": "lte", "spacing_m": 400}
    layout |= {"area": [0, 0, 23_600, 19_600]}
    changes = {"layouts": [layout], "groups.1.count": 100_000}
    assert len(load(tomllib.loads(SMALL), changes).cells) > 3000
    with pytest.raises(InputError, match="pairs of terminal and cell"):
        load(tomllib.loads(SMALL), changes | {"layouts": [layout | {"shadowing_db": 6}]})


def places(node, place=()):
    if isinstance(node, dict | list):
        for key in node if isinstance(node, dict) else range(len(node)):
            yield (*place, key)
            yield from places(node[key], (*place, key))


FULL = tomllib.loads(dumps(load(tomllib.loads(SMALL))))
VALUES = st.recursive(
    st.booleans() | st.integers() | st.floats() | st.text(max_size=5) | st.dates(),
    lambda inner: (
        st.lists(inner, max_size=4) | st.dictionaries(st.sampled_from(["id", "x"]), inner)
    ),
    max_leaves=4,
)


@settings(derandomize=True, deadline=None, max_examples=250)
@given(st.sampled_from(list(places(FULL))), VALUES)
def test_any_value_anywhere_is_refused_in_one_line_or_stored_faithfully(place, value):
    node = data = copy.deepcopy(FULL)
    for key in place[:-1]:
        node = node[key]
    node[place[-1]] = value
    try:
        scenario = load(data)
    except InputError as error:
        assert str(error).startswith("scenario: ")
        assert str(error).isprintable()
    else:
        assert load(tomllib.loads(dumps(scenario))) == scenario
