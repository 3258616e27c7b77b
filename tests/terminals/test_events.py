"""Measurement events and the filter, beside ns-3's test vectors and TS 38.331."""

import asyncio
import math
from types import SimpleNamespace

import numpy as np
import pytest

import mihlab
from networks.reports import Event
from terminals.measurement.events import Events
from terminals.measurement.settings import Measuring
from tests.support.radio import CHECKS, PLAIN, db, rows
from tests.support.scenarios import cell, emulate, scenario, still, walker

VECTORS = [
    pytest.param(CHECKS[group]["trace"], repeat_ms, row, id="-".join(map(str, row[:-1])))
    for group, repeat_ms in (("events_one_cell", 120), ("events_two_cells", 240))
    for row in rows(group)
]
AT_ONCE = {"lte_attach_ms": 0}
RADIO = {**PLAIN, "tx_power_dbm": db(12), "path_loss_db": 0, "path_loss_exponent": 4}
"""The RSRP is -40 log10 of the distance."""


def place(serving_dbm, neighbour_dbm=None):
    """Where cells at x = 0 and x = 150 are heard so."""
    near, far = (10 ** (-each / 40) for each in (serving_dbm, neighbour_dbm or 0))
    x = (150**2 + near**2 - far**2) / 300 if neighbour_dbm else near
    return [x, math.sqrt(near**2 - x**2)]


def thresholds(name, first, second, offset_db):
    if name == "A3":
        return {"offset_db": offset_db}
    if name == "A4":
        return {"neighbour_dbm": first}
    return {"threshold_dbm": first} | ({"neighbour_dbm": second} if second else {})


@pytest.mark.parametrize(("trace", "repeat_ms", "row"), VECTORS)
def test_reports_come_when_ns3_sends_them(trace, repeat_ms, row):
    name, *levels, hysteresis_db, wait_ms, on_leave, expected_ms = row
    results, width = {each[0]: each[1:] for each in trace}, len(trace[0]) - 1
    events = Events(1, width, ["lte"] * width, np.zeros(width), repeat_ms / 1000)
    timing = {"hysteresis_db": hysteresis_db, "time_to_trigger_s": wait_ms / 1000}
    events.arm(0, [Event(name.lower(), **thresholds(name, *levels), **timing, prepares=on_leave)])
    first, near, found = np.array([0]), np.arange(width)[None], []
    for ms in range(0, 2201, 4):
        if ms in results:
            events.judge(ms / 1000, first, first, near, np.array([results[ms]]), near >= 0)
        found += [ms for _ in events.reports(ms / 1000)]
    assert found == expected_ms


def reports_ms(trace, repeat_ms, event, model, neighbour="lte", **keys):
    """Of a run in which a terminal jumps so as to hear the trace, and nobody acts on reports."""
    cells = [cell("s", "lte", band="s", **RADIO), cell("n", neighbour, 150, band="n", **RADIO)]
    cells[1] |= keys
    path = [[0, *place(*trace[0][1:])], *([ms / 1000, *place(*dbm)] for ms, *dbm in trace)]
    measurement = {"error_db": 0, "l3_k": 0, "report_ms": repeat_ms, "events": [event]}
    more = {"measurement": measurement, "links": AT_ONCE, "signalling": {"model": model}}
    terminal = walker("t", *path, rate_kbps=1, signal_weight=1)
    found = []

    def listen(run):
        now = asyncio.get_running_loop().time
        ear = SimpleNamespace(measured=lambda event: found.append(round(1000 * now(), 3)))
        run.radio.world.sleepers[0] = ear

    _, result = emulate(
        scenario(cells[: len(trace[0]) - 1], [terminal], 2.201, step_s=0.2, **more), listen
    )
    assert not result.handovers
    return found


@pytest.mark.parametrize("model", ["ideal", "messages"])
@pytest.mark.parametrize(("trace", "repeat_ms", "row"), [x for x in VECTORS if not x.values[2][-2]])
def test_so_they_do_in_a_run(trace, repeat_ms, row, model):
    name, *levels, hysteresis_db, wait_ms, _, expected_ms = row
    event = {"event": name, "hysteresis_db": hysteresis_db, "time_to_trigger_ms": wait_ms}
    assert reports_ms(trace, repeat_ms, event | thresholds(name, *levels), model) == expected_ms


@pytest.mark.parametrize(("name", "twin"), [("B1", "A4"), ("B2", "A5")])
def test_b_events_are_a4_and_a5_for_another_technology(name, twin):
    trace = CHECKS["events_two_cells"]["trace"]
    _, *levels, _, _, _, expected_ms = next(x for x in rows("events_two_cells") if x[0] == twin)
    keys = thresholds(twin, *levels)
    event = {"event": name, "tech": "nr", **keys}
    assert reports_ms(trace, 240, event, "ideal", "nr") == expected_ms
    assert reports_ms(trace, 240, event, "ideal", "lte") == []
    assert reports_ms(trace, 240, {"event": twin, **keys}, "ideal", "nr") == []


def test_a_cells_offset_counts_as_the_events_own_in_reverse():
    trace, expected_ms = CHECKS["events_two_cells"]["trace"], rows("events_two_cells")[5][-1]
    assert reports_ms(trace, 240, {"event": "A3"}, "ideal", offset_db=3.5) == expected_ms


def test_each_neighbour_has_its_own_timer():
    events, first, near = Events(1, 3, ["lte"] * 3, np.zeros(3), 10), np.array([0]), np.arange(3)
    events.arm(0, [Event("a3", time_to_trigger_s=0.3)])
    found = []
    for step, dbm in enumerate([[0, 1, -1], [0, -1, 1], [0, 1, -1], [0, -1, 1], [0, 1, 1]]):
        events.judge(step / 5, first, first, near[None], np.array([dbm], float), near[None] >= 0)
        found += [(step, list(events.triggered(0))) for _ in events.reports(step / 5 + 0.1)]
    assert found == [(4, [(events.known[0], 2)])]


def filtered_dbm(terminals, duration_s, step_s, **measurement):
    """By result and terminal."""
    found = []

    def listen(run):
        meter = run.radio.world.meter
        meter.on_result.append(lambda now: found.append(meter.filtered_dbm[:, 0].copy()))

    more = {"links": AT_ONCE, "signalling": {"model": "ideal"}, "measurement": measurement}
    emulate(
        scenario([cell("s", "lte", **RADIO)], terminals, duration_s, step_s=step_s, **more), listen
    )
    return np.array(found)


def jumper(at_s):
    before, after = place(-100), place(-90)
    return walker("t", [0, *before], [at_s, *before], [at_s + 0.001, *after], rate_kbps=1)


@pytest.mark.parametrize("row", rows("l3_filter"))
def test_the_filter_answers_a_step_alike_at_any_period(row):
    k, *weights, expected_dbm = row
    for period_ms, weight in zip((200, 100, 40), weights, strict=True):
        assert Measuring(period_ms / 1000, 0, k, 1, (), ()).weight == pytest.approx(
            weight, abs=1e-4
        )
        found = filtered_dbm([jumper(0.2)], 0.9, 0.02, period_ms=period_ms, l3_k=k, error_db=0)
        each = 200 // period_ms
        assert found[each - 1 :: each, 0] == pytest.approx([-100, *expected_dbm], abs=1e-3)


def test_a_result_is_the_mean_power_of_its_period():
    found = filtered_dbm([jumper(0.35)], 0.5, 0.01, l3_k=0, error_db=0)
    assert found[:, 0] == pytest.approx([-100, db(0.75e-10 + 0.25e-9)], abs=1e-3)


def test_errors_are_normal_and_independent():
    terminals = [still(f"t{i}", *place(-90), rate_kbps=1) for i in range(50)]
    errors = filtered_dbm(terminals, 40, 0.2, l3_k=0) + 90
    assert (errors.mean(), errors.std()) == pytest.approx((0, 1.22), abs=0.04)
    assert (abs(errors) < 2).mean() == pytest.approx(0.9, abs=0.01)
    for each in (errors, errors.T):
        assert abs(np.corrcoef(each[1:].ravel(), each[:-1].ravel())[0, 1]) < 0.04


@pytest.mark.parametrize("model", ["ideal", "messages"])
@pytest.mark.parametrize(("columns", "lines", "at", "source", "target"), rows("handover_target"))
def test_a3_picks_the_target_that_ns3_picks(columns, lines, at, source, target, model):
    """No key changes a cell's power, so the source is weak from the start and the rest come up.

    Each has its own band, since ns-3's test lets no interference break a link.
    """
    keys = {"bandwidth_mhz": 5, "path_loss_db": 38.97, "path_loss_exponent": 2}
    cells = [
        cell(f"c{n + 1}", "lte", 130 * (n % columns), 130 * (n // columns), band=f"b{n}", **keys)
        | {"power_dbm": 1 if n + 1 == source else 38}
        for n in range(columns * lines)
    ]
    events = [
        {"at_s": at_s, "cell": each["id"], "state": state}
        for at_s, state in ((0.1, "down"), (0.5, "up"))
        for each in cells
        if each["power_dbm"] > 1
    ]
    hoe = {"strategy": "a3", "hysteresis_db": 1.5, "time_to_trigger_ms": 128}
    more = {"hoe": hoe, "measurement": {"error_db": 0}, "signalling": {"model": model}}
    terminal = still("t", *at, start_s=0.2)
    (row,) = mihlab.run(scenario(cells, [terminal], 2, events=events, **more)).handovers
    assert (row["from_cell"], row["to_cell"]) == (f"c{source}", f"c{target}")
    assert row["trigger"] == "a3"
    assert 0.5 < row["trigger_s"] < row["end_s"] <= 1
