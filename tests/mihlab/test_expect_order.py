import re
from itertools import pairwise

import pytest

import mihlab
from mihlab.records import handover_messages
from tests.support import cli
from tests.support.scenarios import cell, emulate, scenario, stormy, walker

CELLS = [cell("ap", "wifi"), cell("bs", "lte", 400)]
WALKERS = [walker("a", [0, 150, 0], [10, 250, 0]), walker("b", [0, 120, 0], [10, 220, 0])]
WHOLE = [
    "Link_Going_Down",
    "N2N_HO_Commit",
    "N2N_HO_Commit response",
    "Net_HO_Commit",
    "Net_HO_Commit response",
    "Link_Up",
    "Link_Down",
    "MN_HO_Complete",
    "N2N_HO_Complete",
    "N2N_HO_Complete response",
    "MN_HO_Complete response",
]


def leaving(*expect, **more):
    """Two terminals leave the access point, at 5 s and at 8 s."""
    return scenario(CELLS, WALKERS, expect=expect, **{"hoe": {"efficiency_drop_pct": 100}} | more)


def verdict(order, more=None, **keys):
    result = mihlab.run(leaving({"order": order, **keys}, **(more or {})))
    (found,) = result.summary["expectations"]
    assert result.ok == found["met"]
    return found


def test_a_handover_has_its_messages_from_its_trigger_to_the_freeing_of_its_old_cell():
    found = verdict(WHOLE)
    # 10 ms to the HOE, two round trips to a cell, 10 back, 100 to attach, 10 up, 10 to the old cell
    # and back.
    assert (found["met"], found["handovers"], found["value"]) == (True, 2, 160)


def test_the_reverse_of_each_step_fails():
    pairs = [{"order": [b, a]} for a, b in pairwise(WHOLE)]
    for found in mihlab.run(leaving(*pairs)).summary["expectations"]:
        assert (found["met"], found["broken"], found["value"]) == (False, 2, None)
        assert "{1} does not come after {0}.".format(*found["order"]) in found["detail"]


def test_the_time_limit_is_inclusive_and_a_failure_names_the_first_handover():
    order = ["mih_net_ho_commit.request", "link up"]
    assert verdict(order, within_ms=110)["met"]
    found = verdict(order, within_ms=109.9)
    assert found["name"] == "Net_HO_Commit before Link_Up within 109.9 ms"
    assert (found["met"], found["value"]) == (False, 110)
    assert re.match(r"2 of 2 handovers .* a from ap to bs at .* took 110 ms", found["detail"])


def test_a_missing_message_breaks_it():
    assert "it has no Link_Actions" in verdict(["Link_Actions", "Link_Up"])["detail"]


@pytest.mark.parametrize(
    ("keys", "more", "judged"),
    [
        ({"terminal": "b"}, {}, 1),
        ({"trigger": "going-down"}, {}, 2),
        ({}, {"warmup_s": 5.5}, 1),
        ({"trigger": "link-down"}, {}, 0),
        ({}, {"warmup_s": 9}, 0),
        ({}, {"duration_s": 2}, 0),  # first attachments have both messages
    ],
)
def test_only_the_chosen_handovers_count_and_none_is_a_failure(keys, more, judged):
    found = verdict(["INITIATE_HO", "Link_Up"], more, **keys)
    assert (found["handovers"], found["met"]) == (judged, judged > 0)
    assert ("nothing to judge" in found["detail"]) == (judged == 0)


def test_after_a_failure_link_down_comes_first():
    more = {"events": [{"at_s": 2, "cell": "ap", "state": "down"}]}
    assert verdict(["Link_Down", "Link_Up"], more, trigger="link-down")["met"]
    assert not verdict(["Link_Up", "Link_Down"], more, trigger="link-down")["met"]


def test_a_later_loss_is_not_taken_for_the_link_down_of_a_handover():
    cells = [cell(f"bs{n}", "lte", 200 * n, radius_m=200) for n in range(2)]
    events = [{"at_s": 9, "cell": "bs1", "state": "down"}]
    expect = [
        {"order": ["Link_Up", last, "Link_Down"], "trigger": "efficiency"}
        for last in ("Link_Down", "MN_HO_Complete")
    ]
    mover = walker("a", [0, 10, 0], [5, 180, 0])
    result = mihlab.run(scenario(cells, [mover], events=events, expect=expect))
    assert all("Link_Down does not come" in x["detail"] for x in result.summary["expectations"])


def test_a_terminal_that_moves_itself_has_other_messages():
    more = {"hoe": {"initiator": "terminal", "efficiency_drop_pct": 100}}
    order = ["MN_HO_Candidate_Query", "MN_HO_Commit", "N2N_HO_Commit", "MN_HO_Commit response"]
    assert verdict([*order, "Link_Up"], more)["met"]
    assert not verdict(["Net_HO_Commit", "Link_Up"], more)["met"]


@pytest.mark.parametrize("seed", range(4))
def test_retransmissions_count_in_the_time_as_they_do_in_the_latency(seed):
    expect = [{"order": ["Link_Going_Down", "Link_Up"], "terminal": id} for id in "ab"]
    result = mihlab.run(leaving(*expect, seed=seed, signalling={"loss": 0.2, "duplication": 0.2}))
    latency = {row["terminal"]: row["latency_ms"] for row in result.handovers}
    assert result.summary["messages"]["retransmitted"]
    for found in result.summary["expectations"]:
        assert found["value"] == pytest.approx(latency[found["terminal"]])


@pytest.mark.parametrize("seed", range(3))
def test_in_a_storm_every_completed_handover_is_judged_and_was_reserved_first(seed):
    expect = [
        {"order": ["N2N_HO_Commit", "N2N_HO_Commit response", "MN_HO_Complete"]},
        {"order": ["N2N_HO_Complete response", "Link_Going_Down", "Link_Going_Down"]},
    ]
    result = mihlab.run(stormy(seed) | {"expect": expect})
    possible, impossible = result.summary["expectations"]
    assert possible["handovers"] == result.summary["total"]["handovers"]
    assert possible["broken"] == 0, possible["detail"]
    assert not impossible["met"]


def test_it_changes_no_result_and_nobody_listens_without_it():
    emulation, plain = emulate(leaving({"metric": "total.dropped", "max": 0}))
    assert emulation.signalling.observers == []
    assert mihlab.run(leaving({"order": WHOLE})).handovers == plain.handovers


def test_each_of_a_terminals_many_handovers_keeps_its_own_messages():
    path = [[10 * i, 350 if i % 2 else -150, 0] for i in range(25)]
    source = scenario(CELLS, [walker("a", *path)], 240, step_s=0.5, expect=[{"order": WHOLE[1:]}])
    result = mihlab.run(source)
    (found,) = result.summary["expectations"]
    assert found["met"]
    assert found["handovers"] == len(result.handovers) == 24


def test_old_messages_are_forgotten_and_a_handover_that_lost_some_does_not_pass(monkeypatch):
    monkeypatch.setattr(handover_messages, "MAX_EXCHANGES", 3)
    assert verdict(["N2N_HO_Commit", "Net_HO_Commit"])["met"]
    monkeypatch.setattr(handover_messages, "MAX_EXCHANGES", 1)
    assert "too many to judge" in verdict(["N2N_HO_Commit", "Net_HO_Commit"])["detail"]


def test_a_metric_has_the_same_entries():
    expect = {"metric": "total.latency_ms", "min": 1, "max": 1234567}
    (found,) = mihlab.run(leaving(expect, duration_s=1)).summary["expectations"]
    assert found["name"] == "total.latency_ms (min 1, max 1234567)"
    assert (found["value"], found["met"]) == (None, False)
    assert "no value" in found["detail"]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({}, "it expects nothing"),
        ({"order": ["Link_Up"]}, "two messages or more"),
        ({"order": ["Link_Upp", "Link_Down"]}, 'Did you mean "Link_Up"'),
        ({"order": ["Link_Up response", "Link_Down"]}, 'Did you mean "Link_Up"'),
        ({"order": ["Link_Action", "Link_Up"]}, "stays inside the terminal"),
        ({"order": ["N2N_HO_Query_Resources request", "Link_Up"]}, "names no terminal"),
        ({"order": WHOLE, "terminal": "ap"}, 'terminal: there is no terminal "ap"'),
        ({"order": WHOLE, "trigger": "going_down"}, 'Did you mean "going-down"'),
        ({"order": WHOLE, "max": 5}, "max: it goes with metric"),
        ({"order": WHOLE, "within_ms": -1}, "too small"),
        ({"metric": "total.calls", "max": 1, "terminal": "a"}, "terminal: it goes with order"),
    ],
)
def test_a_bad_table_is_refused(table, message):
    with pytest.raises(mihlab.InputError, match=message):
        mihlab.run(leaving(table))


def test_a_failed_order_exits_1_with_no_trace(tmp_path):
    table = 'order = ["Link_Going_Down", "Link_Up"], within_ms = 100, trigger = "going-down"'
    outcome = cli.mihlab(
        "run", "walk", "--no-trace", "--set", f"expect=[{{{table}}}]", cwd=tmp_path
    )
    assert outcome.status == 1
    assert "1 of 1 handover broke it" in outcome.stdout
