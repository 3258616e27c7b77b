"""Faults of signalling, the backhaul and the HOE, through the whole stack."""

import asyncio
from collections import Counter

import pytest

import mih
import mihlab
from mih import messages as m
from terminals.agent.user import MihUser
from tests.support.scenarios import (
    cell,
    emulate,
    rate_for,
    scenario,
    still,
    stormy,
    walker,
)

CELLS = [cell("ap", "wifi"), cell("bs", "lte", 400)]
LEAVING = walker("mt", [0, 100, 0], [20, 300, 0], signal_weight=0.1)  # Wi-Fi ends at 10 s


def outage(from_s, to_s, **subject):
    return [{"at_s": from_s, "state": "down", **subject}, {"at_s": to_s, "state": "up", **subject}]


def moves(result):
    return [(row["to_cell"], row["outcome"], row["interruption_ms"]) for row in result.handovers]


@pytest.mark.parametrize("seed", [*range(10), 57, 217])
def test_nothing_breaks_under_loss_duplication_and_outages(seed, monkeypatch):
    commands, move = Counter(), MihUser.move

    def counted(user, cell, order, initiator):
        commands[user.terminal.id, order] += 1
        return move(user, cell, order, initiator)

    monkeypatch.setattr(MihUser, "move", counted)
    emulation, result = emulate(stormy(seed) | {"duration_s": 26})
    assert result.summary["violations"] == []
    assert all(row["cause"] not in ("", "run-ended") for row in result.handovers + result.calls)
    assert set(commands.values()) == {1}
    assert [row["units"] for row in result.cells] == [0] * len(result.cells)
    assert emulation.hoe.idle


def test_faults_happen_as_often_as_asked():
    faults = {"loss": 0.2, "duplication": 0.1, "reordering": 0.3}
    result = mihlab.run("walk", overrides={"signalling": faults, "hoe.report_period_ms": 500})
    counts = result.summary["messages"]
    arrived = counts["sent"] - counts["lost"]
    shares = [
        counts["lost"] / counts["sent"],
        *(counts[k] / arrived for k in ("duplicated", "reordered")),
    ]
    assert shares == pytest.approx(list(faults.values()), abs=0.03)
    assert [row["to_cell"] for row in result.handovers] == ["bs1", "ap1"]


@pytest.mark.parametrize(("faults", "in_order"), [({}, True), ({"reordering": 0.5}, False)])
def test_jitter_keeps_the_order_and_reordering_does_not(faults, in_order):
    def probe(emulation):
        loop, signalling = asyncio.get_running_loop(), emulation.signalling
        signalling.receivers["ap"] = lambda frame: got.append((mih.decode(frame), loop.time()))
        for n in range(50):
            frame = mih.encode(m.PushInformation(tid=n))
            loop.call_at(1 + n / 100, signalling.send, "infoserver", "ap", frame, False)

    got = []
    emulate(scenario(CELLS, signalling={"jitter_ms": 30, **faults}), probe)
    delays = {x.tid: at - 1 - x.tid / 100 for x, at in got if isinstance(x, m.PushInformation)}
    assert (list(delays) == list(range(50))) == in_order
    assert 0.010 <= min(delays.values()) < 0.025 < max(delays.values()) <= 0.060


def test_a_terminal_signals_through_another_cell_while_its_own_is_cut_off():
    result = mihlab.run(scenario(CELLS, [LEAVING], 20, events=outage(2, 19, link=["ap", "hoe"])))
    assert moves(result) == [("bs", "completed", 0)]
    assert result.ok


def test_signalling_takes_the_longer_way_round_a_failed_link():
    ring = [["ap", "hoe"], ["bs", "hoe"], ["bs", "ap"]]
    source = scenario(
        CELLS, [LEAVING], 20, backhaul={"links": [{"between": x, "delay_ms": 5} for x in ring]}
    )
    whole, cut = (
        mihlab.run(source | {"events": x}) for x in ([], outage(2, 19, link=["bs", "hoe"]))
    )
    assert cut.handovers[0]["latency_ms"] - whole.handovers[0]["latency_ms"] == pytest.approx(20)


def test_calls_go_on_while_the_hoe_is_down_and_are_handed_over_after_it_restarts():
    late = still("late", 20, start_s=2.5)
    result = mihlab.run(scenario(CELLS, [LEAVING, late], 20, events=outage(2, 4, node="hoe")))
    assert moves(result) == [("bs", "completed", 0)]
    assert [(row["outcome"], row["interruption_ms"]) for row in result.calls] == [("active", 0)] * 2
    assert result.calls[1]["connected_s"] > 4


@pytest.mark.parametrize("after_s", [0, 0.05, 2])
def test_a_restarted_hoe_knows_whom_to_displace(after_s):
    half = {"rate_kbps": rate_for(2)}
    terminals = [
        still("mid", level=2, **half),
        still("low", **half),
        still("high", level=3, start_s=3 + after_s, **half),
    ]
    restart = [{"at_s": 3, "node": "hoe", "state": "restart"}]
    result = mihlab.run(scenario(CELLS[:1], terminals, events=restart))
    assert [row["cell"] for row in result.terminals] == ["ap", "", "ap"]


@pytest.mark.parametrize("at_s", [8.62 + 0.02 * i for i in range(8)])
def test_the_hoe_may_restart_at_any_moment_of_a_handover(at_s):
    restart = [{"at_s": at_s, "node": "hoe", "state": "restart"}]
    result = mihlab.run(scenario(CELLS, [LEAVING], 20, events=restart))
    assert (result.terminals[0]["cell"], result.terminals[0]["handovers"]) == ("bs", 1)
    assert result.calls[0]["interruption_ms"] == 0
    assert [row["units"] > 0 for row in result.cells] == [False, True]


def test_the_hoe_hears_from_the_information_server_that_a_cell_is_down():
    def look(emulation):
        for at_s in (1, 3, 5):
            view = emulation.hoe.view
            asyncio.get_running_loop().call_at(at_s, lambda v=view: up.append(v.cells[0].reachable))

    up = []
    emulate(scenario(CELLS, events=outage(2, 4, cell="ap")), look)
    assert up == [True, False, True]


def test_a_terminal_whose_registration_ran_out_registers_again():
    cut = outage(1, 5, link=["ap", "hoe"]) + outage(1, 5, link=["bs", "hoe"])
    result = mihlab.run(scenario(CELLS, [LEAVING], 20, events=cut, hoe={"registration_s": 2}))
    assert moves(result) == [("bs", "completed", 0)]


@pytest.mark.parametrize("down_s", [0, 0.02, 0.3, 0.5, 1])
def test_a_call_survives_a_short_outage_of_its_only_cell(down_s):
    source = scenario(CELLS[:1], [still("mt", 10)], events=outage(3, 3 + down_s, cell="ap"))
    (call,) = mihlab.run(source).calls
    assert call["outcome"] == "active"
    assert 1000 * down_s < call["interruption_ms"] < 1000 * down_s + 800


def test_latency_includes_the_time_that_nobody_listened():
    (row,) = mihlab.run(scenario(CELLS, [LEAVING], 20, events=outage(5, 9.2, node="hoe"))).handovers
    assert (row["trigger_s"], row["latency_ms"] > 600) == (pytest.approx(8.6, abs=0.11), True)


def test_a_call_that_hangs_up_before_its_link_is_back_was_dropped():
    events = [
        {"at_s": 4, "node": "hoe", "state": "down"},
        {"at_s": 5, "cell": "ap", "state": "down"},
    ]
    (call,) = mihlab.run(scenario(CELLS, [still("mt", 10, stop_s=7)], events=events)).calls
    assert (call["outcome"], call["cause"], call["end_s"]) == ("dropped", "cell-failed", 5)


def test_outages_that_overlap_get_a_warning():
    events = outage(1, 5, cell="ap") + outage(2, 3, cell="ap")
    warnings = mihlab.run(scenario(CELLS, [still("mt", 10)], events=events)).summary["warnings"]
    assert warnings == ["ap is down already at 2 s", "ap is up already at 5 s"]
