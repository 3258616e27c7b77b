"""examples/own_hoe.py, in the place of the built-in HOE."""

import ast
import asyncio
import csv
import math
import runpy
from pathlib import Path

import pytest

import mih
from mih import vendor
from mihlab.engines.messages.emulation import Emulation
from mihlab.engines.watchers import Taps
from mihlab.scenario.files import load
from tests.support.nodes import ROLES, free_ports
from tests.support.scenarios import by_id, cell, rate_for, scenario, still

EXAMPLE = Path(__file__).parents[2] / "examples" / "own_hoe.py"
Hoe = runpy.run_path(str(EXAMPLE))["Hoe"]


async def run(source, restart_s=None, **overrides):
    """On virtual time."""
    emulation, running = Emulation(load(source, overrides), Taps(), []), []
    emulation.hoe.stop()
    emulation.hoe = None

    def launch(first_tid):
        for hoe, task in running:
            for each in (task, *hoe.tasks):
                each.cancel()
            hoe.mihf.reset()
        hoe = Hoe(mih.Mihf("hoe", emulation.signalling, first_tid=first_tid))
        emulation.signalling.receivers["hoe"] = hoe.mihf.receive
        running[:] = [(hoe, asyncio.ensure_future(hoe.run()))]

    launch(0)
    if restart_s:
        asyncio.get_running_loop().call_at(restart_s, launch, 2000)
    result = await emulation.run()
    assert result.summary["violations"] == []
    return result


def moves(rows):
    return [(row["from_cell"], row["to_cell"], row["outcome"]) for row in rows]


WALK = [("ap1", "bs1", "completed"), ("bs1", "ap1", "completed")]


def test_it_uses_only_what_is_public():
    nodes = list(ast.walk(ast.parse(EXAMPLE.read_text())))
    modules = {x.module for x in nodes if isinstance(x, ast.ImportFrom) and "mih" in x.module}
    assert modules == {"mih", "mih.codes"}
    for module in (mih, vendor):
        name = module.__name__.split(".")[-1]
        attributes = [x for x in nodes if isinstance(x, ast.Attribute)]
        used = {x.attr for x in attributes if getattr(x.value, "id", "") == name}
        assert used <= set(module.__all__)


@pytest.mark.parametrize("restart_s", [None, 50])
async def test_it_hands_a_walker_over_and_frees_the_old_cell(restart_s):
    result = await run("walk", restart_s, **{"links.reservation_s": 1000, "links.going_down_s": 5})
    assert moves(result.handovers) == WALK
    assert all(row["interruption_ms"] == 0 < row["latency_ms"] for row in result.handovers)
    assert [row["units"] > 0 for row in result.cells] == [True, False]


async def test_a_restart_repeats_no_attempt_number():
    there, back = (await run("walk", 150, **{"links.going_down_s": 5})).handovers
    assert back["attempt"] > there["attempt"]


async def test_it_fills_wifi_first_and_refuses_what_fits_nowhere():
    callers = [still(f"mt{n}", 1, rate_kbps=rate_for(2), start_s=n + 1) for n in range(5)]
    far = [cell(f"far{n}", "wifi", 1000 * n) for n in range(1, 30)]  # more than a page
    cells = [*far, cell("ap1", "wifi"), cell("ap2", "wifi", 2)]
    result = await run(scenario(cells, callers, hoe={"headroom_pct": 0}))
    assert [by_id(result.cells)[id]["calls"] for id in ("ap1", "ap2")] == [2, 2]
    assert [(row["outcome"], row["cause"]) for row in result.calls][-1] == (
        "blocked",
        "no-resources",
    )


async def test_it_rescues_the_calls_of_a_failed_cell_and_uses_that_again():
    events = [{"at_s": t, "cell": "ap1", "state": s} for t, s in ((3, "down"), (6, "up"))]
    callers = [still("mt1", 60), still("mt2", 60, start_s=8)]
    cells = [cell("ap1", "wifi"), cell("bs1", "lte", 200)]
    result = await run(scenario(cells, callers, events=events))
    assert moves(result.handovers)[0] == ("ap1", "bs1", "completed")
    assert (result.summary["total"]["lost_pct"], result.terminals[1]["cell"]) == (0, "ap1")


def test_it_runs_as_a_program_beside_the_other_nodes(start, tmp_path):
    ports = [f"--{role}={port}" for role, port in zip(ROLES, free_ports(3), strict=True)]
    options = ["--speed", 150, "--out", tmp_path, "--no-report", "--set=duration_s=130", *ports]
    options += ["--set=signalling.retransmit_ms=5000", "--set=links.going_down_s=25"]
    hoe = start(EXAMPLE, *ports)
    start("node", "infoserver", "walk", *options)
    assert start("node", "radio", "walk", *options).wait() == 0
    with (tmp_path / "handovers.csv").open() as file:
        assert moves(csv.DictReader(file)) == WALK[:1]
    assert hoe.stdout.readline() == "mt1 to ap1 (query)\n"


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_it_may_start_long_before_the_server(start, tmp_path, transport):
    ports = [f"--{role}={port}" for role, port in zip(ROLES, free_ports(3), strict=True)]
    ports.append(f"--transport={transport}")
    options = ["--speed", 10, "--out", tmp_path, "--no-report", "--set=duration_s=6", *ports]
    start.clock.limit = 0
    start(EXAMPLE, *ports)
    radio = start("node", "radio", "walk", *options)
    start.let_pass(2.1)  # the standard timers would now be silent for 1.9 s
    start("node", "infoserver", "walk", *options)
    start.clock.limit = math.inf
    assert radio.wait() == 0
    with (tmp_path / "calls.csv").open() as file:
        assert [row["cell"] for row in csv.DictReader(file)] == ["ap1"]
