"""Runs on the wall clock, over loopback sockets."""

import asyncio
import csv
import json
import signal
import socket
import time
from functools import cache

import pytest

import mihlab
from mihlab.engines import wallclock
from tests.support.cli import refusal
from tests.support.nodes import free_ports

# Timers that are long beside a tick of the shared clock, at this speed.
PATIENT = {"signalling.retransmit_ms": 5000, "links.going_down_s": 25}
OPTIONS = [
    "--speed",
    60,
    "--no-report",
    *(f"--set={key}={value}" for key, value in PATIENT.items()),
]
KEYS = ("terminal", "from_cell", "to_cell", "outcome")


@cache
def virtual_handovers():
    return mihlab.run("walk", overrides=PATIENT).handovers


def assert_as_in_virtual_time(folder):
    with (folder / "handovers.csv").open() as file:
        # The ticks of the clock can fail an attempt, or change which trigger comes first.
        rows = [row for row in csv.DictReader(file) if row["outcome"] == "completed"]
    virtual = virtual_handovers()
    assert len(virtual) == 2
    assert all(row["trigger"] and float(row["latency_ms"]) > 50 for row in rows)
    assert [[row[k] for k in KEYS] for row in rows] == [[row[k] for k in KEYS] for row in virtual]


@pytest.mark.parametrize(
    ("transport", "order"),
    [("udp", ["radio", "hoe", "infoserver"]), ("tcp", ["infoserver", "radio", "hoe"])],
)
def test_three_processes_make_the_handovers_of_virtual_time(transport, order, start, tmp_path):
    ports = [f"--{role}={port}" for role, port in zip(order, free_ports(3), strict=True)]
    shared, nodes = ["walk", "--transport", transport, "--out", tmp_path, *ports, *OPTIONS], {}
    for role in order:
        nodes[role] = start("node", role, *shared)
        assert nodes[role].stderr.readline().startswith("mihlab: ")  # it is up before the next
    assert nodes["radio"].wait() == 0
    assert_as_in_virtual_time(tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["hoe"]["decisions"] is summary["levels"]["1"]["failed_handovers"] is None
    for role, number in (("hoe", signal.SIGINT), ("infoserver", signal.SIGTERM)):
        nodes[role].send_signal(number)
        said = nodes[role].communicate()[1]
        assert (nodes[role].returncode, said.splitlines()[-1]) == (0, f"mihlab: {role} stopped")
        assert "Traceback" not in said


def test_one_process_on_the_wall_clock_does_too(start, tmp_path):
    runs = {
        each: start(
            "run", "walk", "--realtime", "--transport", each, "--out", tmp_path / each, *OPTIONS
        )
        for each in ("udp", "tcp")
    }
    for each, process in runs.items():
        assert (process.communicate()[1], process.returncode) == ("", 0)
        assert_as_in_virtual_time(tmp_path / each)


def test_the_wall_clock_is_never_early():
    async def nap():
        wallclock.start_clock()
        await asyncio.sleep(1000)  # past the ceiling for tests, if the speed were not heeded

    began = time.monotonic()
    wallclock.run_on_wall_clock(nap(), speed=20_000)
    assert time.monotonic() - began >= 0.05


def test_a_waiting_radio_side_stops_on_a_signal_and_leaves_nothing(start, tmp_path):
    ports = [
        f"--{r}={p}" for r, p in zip(("hoe", "infoserver", "radio"), free_ports(3), strict=True)
    ]
    radio = start("node", "radio", "walk", "--out", tmp_path / "out", *ports)
    assert "waiting for hoe" in radio.stderr.readline()
    radio.terminate()
    assert (radio.communicate()[1], radio.returncode) == ("", 143)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["run", "walk", "--speed", 2], "Add --realtime"),
        (["run", "walk", "--realtime", "--speed", "nan"], "Use 0.001 to 1000"),
        (["node", "hoe", "walk", "--hoe", "localhost"], "--hoe localhost: there is no port"),
        (["node", "hoe", "walk", "--radio", "4551"], "Give each its own port"),
        (["node", "hoe", "walk", '--set=events=[{at_s=1,node="hoe",state="up"}]'], "restart that"),
    ],
)
def test_bad_options_are_refused(args, message):
    assert message in refusal(*args)


def test_a_taken_port_is_refused():
    with socket.socket(type=socket.SOCK_DGRAM) as taken:
        taken.bind(("127.0.0.1", 0))
        port = taken.getsockname()[1]
        assert f"{port}: cannot listen there" in refusal("node", "hoe", "walk", "--hoe", port)
