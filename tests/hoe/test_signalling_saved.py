"""What the HOE and the terminals leave unsaid, and that no call pays for it."""

import asyncio
from collections import Counter

import pytest

import mih
import mihlab
from mih import messages as m
from tests.support.scenarios import cell, emulate, rate_for, scenario, still, stormy, walker

APS = [cell(f"ap{n}", "wifi", 1000 * n) for n in range(3)]
LARGE = {"neighbourhood_cells": 2}
ROW = [cell(f"bs{n}", "lte", 200 * n, radius_m=200) for n in range(3)]


def sent(source, kind, to=None):
    """When messages of a kind were sent, and the run's result."""
    times = []

    def note(origin, destination, frame, repeat, lost):
        if type(mih.decode(frame)) is kind and to in (None, destination):
            times.append(asyncio.get_running_loop().time())

    result = emulate(source, lambda each: each.signalling.observers.append(note))[1]
    assert result.ok
    return times, result


def ledger_reads(calls_that_fit, hoe, **more):
    """The seconds in which the first cell is read, as a call arrives there every other second."""
    rate = rate_for(calls_that_fit)
    callers = [still(f"t{n}", rate_kbps=rate, start_s=2 * n + 2) for n in range(7)]
    source = scenario(APS, callers, 16, hoe=hoe | {"headroom_pct": 0}, **more)
    times, result = sent(source, m.N2nQueryResourcesRequest, "ap0")
    assert result.summary["total"]["active"] == 7
    return [int(each) for each in times]


def test_only_a_large_network_trusts_the_ledger_of_a_half_empty_cell():
    each_time = [0, 2, 4, 6, 8, 10, 12, 14]
    assert ledger_reads(100, LARGE) == [0, 12]
    assert ledger_reads(7, LARGE) == [0, 10, 12, 14]
    assert ledger_reads(100, LARGE | {"stale_after_s": 3}) == [0, 12]
    assert ledger_reads(100, LARGE | {"stale_after_s": 0}) == each_time
    assert ledger_reads(100, {}) == each_time
    assert ledger_reads(100, LARGE, policy={"guard_units": 9000}) == [0, 12, 14]


def test_a_cell_that_has_filled_unseen_refuses_and_the_call_goes_elsewhere():
    # Link adaptation takes the first call from an eighth of the access point to most of it.
    leaving = walker("far", [0, 1, 0], [1, 1, 0], [3, 140, 0], rate_kbps=3100, signal_weight=0)
    late = still("late", 1, rate_kbps=6000, start_s=5, signal_weight=0)
    cells = [*APS, cell("bs", "lte", 0, 100)]
    source = scenario(cells, [leaving, late], 8, hoe=LARGE | {"efficiency_drop_pct": 100})
    asked, result = sent(source, m.N2nCommitRequest, "ap0")
    assert [int(each) for each in asked] == [0, 5]
    assert [row["outcome"] for row in result.calls] == ["active", "active"]
    assert sorted(row["cell"] for row in result.terminals) == ["ap0", "bs"]


@pytest.mark.parametrize("seed", range(6))
def test_a_large_network_outlasts_a_storm(seed):
    source = stormy(seed) | {"duration_s": 26}
    source["hoe"]["neighbourhood_cells"] = 1
    emulation, result = emulate(source)
    assert result.summary["violations"] == []
    assert [row["units"] for row in result.cells] == [0] * len(result.cells)
    assert emulation.hoe.idle


def test_a_rival_within_the_stickiness_is_not_reported():
    def reports(stickiness):
        source = scenario(ROW, [walker("mt", [0, 10, 0], [10, 170, 0])], hoe={})
        source["hoe"]["stickiness"] = stickiness
        times, result = sent(source, m.LinkParametersReport)
        return times, result.summary["total"]["handovers"]

    (eager,), moved = reports(0)
    later, _ = reports(1)
    assert moved == 1
    assert later[0] > eager
    # Eq. 6 gives the rival twice the quality from 124 m on, which takes 7.1 s.
    assert later[0] > 7.1


SHORTCUTS = ["unacknowledged-events", "unrivalled-links", "half-empty-ledgers", "silent-release"]


def without(shortcut):
    return {"shortcuts": [each for each in SHORTCUTS if each != shortcut]}


def test_without_its_shortcut_a_half_empty_ledger_is_read_each_time():
    reads = ledger_reads(100, LARGE, signalling=without("half-empty-ledgers"))
    assert reads == [0, 2, 4, 6, 8, 10, 12, 14]


def test_without_its_shortcut_a_link_with_no_rival_is_reported():
    source = scenario(ROW[:1], [walker("mt", [0, 10, 0], [10, 170, 0])])
    assert sent(source, m.LinkParametersReport)[0] == []
    assert sent(source | {"signalling": without("unrivalled-links")}, m.LinkParametersReport)[0]


def test_without_its_shortcut_a_call_that_ends_is_released_by_message():
    source = scenario(ROW, [still("mt", stop_s=5)])
    assert sent(source, m.N2nCompleteRequest)[0] == []
    times, _ = sent(source | {"signalling": without("silent-release")}, m.N2nCompleteRequest)
    assert [int(each) for each in times] == [5]


def test_without_its_shortcut_every_event_asks_for_an_acknowledgement():
    def unacknowledged(signalling):
        kinds = Counter()

        def note(origin, destination, frame, repeat, lost):
            if not frame[0] & 0x0C:  # neither ACK-Req nor ACK-Rsp
                kinds[type(mih.decode(frame))] += 1

        source = scenario(ROW, [walker("mt", [0, 10, 0], [10, 190, 0])], signalling=signalling)
        emulate(source, lambda each: each.signalling.observers.append(note))
        return set(kinds)

    events = {m.LinkUp, m.LinkDown, m.LinkParametersReport}
    assert unacknowledged({}) >= events
    assert not unacknowledged(without("unacknowledged-events")) & events


@pytest.mark.parametrize("seed", range(6))
def test_a_storm_without_shortcuts_leaves_no_units_behind(seed):
    source = stormy(seed) | {"duration_s": 26}
    source["signalling"]["shortcuts"] = []
    emulation, result = emulate(source)
    assert result.summary["violations"] == []
    assert [row["units"] for row in result.cells] == [0] * len(result.cells)
    assert emulation.hoe.idle


def test_ideal_signalling_has_no_shortcuts_to_turn_off():
    with pytest.raises(mihlab.InputError, match=r"shortcuts: it needs messages"):
        mihlab.run(scenario(ROW, signalling={"model": "ideal", "shortcuts": []}))
