"""Live nodes that are killed, fall behind, or lose frames."""

import csv
import json
import math
import select
import signal
import socket
from types import SimpleNamespace

import pytest

import mih
import mihlab
from mih import elements as ie
from mih import messages as m
from mihlab.engines import wallclock
from tests.support.cli import mihlab as command
from tests.support.nodes import ROLES, free_ports

SPEED = 100
SCENARIO = """
duration_s = 260
signalling.retransmit_ms = 5000  # long beside a tick of the shared clock
signalling.retries = 2
links.going_down_s = 25
hoe.solver = "profit"
cells = [
    { id = "ap1", tech = "wifi", position = [0, 0] },
    { id = "bs1", tech = "lte", position = [550, 0] },
    { id = "bs2", tech = "lte", position = [5000, 0] },
    { id = "bs3", tech = "lte", position = [9000, 0] },
]
events = [
    { at_s = 20, cell = "bs2", state = "down" },
    { at_s = 140, cell = "bs2", state = "up" },
    { at_s = 170, cell = "bs3", state = "down" },
]

[[terminals]]
id = "mt1"
rate_kbps = 500
signal_weight = 0.2
path = [[0, 20, 0], [80, 320, 0], [150, 320, 0], [230, 20, 0]]

[[terminals]]
id = "mt2"
rate_kbps = 500
position = [5100, 0]
start_s = 160
"""


class Bench:
    def __init__(self, start, folder, transport="udp"):
        (folder / "s.toml").write_text(SCENARIO)
        self._start, self.scenario, self.out = start, folder / "s.toml", folder / "out"
        self._ports, self._transport = dict(zip(ROLES, free_ports(3), strict=True)), transport
        self.nodes = {}
        start.clock.limit = 0

    def launch(self, *roles):
        options = ["--transport", self._transport, "--speed", SPEED, "--out", self.out]
        options += ["--no-report", *(f"--{role}={port}" for role, port in self._ports.items())]
        for role in roles:
            self.nodes[role] = self._start("node", role, self.scenario, *options)
        for role in roles:
            assert self.nodes[role].stderr.readline().startswith("mihlab: ")

    def kill(self, role):
        self.nodes[role].kill()
        assert "Traceback" not in self.nodes[role].communicate()[1]

    def let_pass(self, seconds):
        self._start.let_pass(seconds / SPEED)

    def failed_cells(self):
        """By the server's answer, in the standard's fields."""
        query = m.GetInformationRequest(
            source="visitor", destination="infoserver", queries=(ie.BinaryQuery(),)
        )
        query.tid = int(self._start.clock.now * 200) % 4096
        kind = socket.SOCK_STREAM if self._transport == "tcp" else socket.SOCK_DGRAM
        with socket.socket(type=kind) as own:
            own.connect(("127.0.0.1", self._ports["infoserver"]))
            own.send(mih.encode(query))
            while not select.select([own], [], [], 0.01)[0]:
                self.let_pass(1)
            (networks,) = mih.decode(own.recv(2000)).answers[0]
        failed = [each for each in networks.find(ie.Network) if not each.find(ie.Poa)]
        return [each.find(ie.NetworkId)[0].network_id for each in failed]

    def await_the_first_failure(self):
        while self.failed_cells() != ["bs2"]:
            self.let_pass(5)

    def finish(self):
        self._start.clock.limit = math.inf
        said = self.nodes["radio"].communicate()
        assert "Traceback" not in said[1]
        return self.nodes["radio"].returncode, json.loads((self.out / "summary.json").read_text())

    def rows(self, table):
        with (self.out / f"{table}.csv").open() as file:
            return list(csv.DictReader(file))


def picked(rows, *keys):
    return [tuple(row[key] for key in keys) for row in rows]


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_each_kind_of_node_is_killed_and_then_gives_true_answers(transport, start, tmp_path):
    bench = Bench(start, tmp_path, transport)
    bench.launch(*ROLES)
    bench.await_the_first_failure()

    bench.kill("radio")
    bench.let_pass(155)  # a registration's lifetime
    assert bench.failed_cells() == ["ap1", "bs1", "bs2", "bs3"]
    bench.launch("radio")  # whose scenario starts again
    while bench.failed_cells():
        bench.let_pass(5)
    bench.await_the_first_failure()

    bench.kill("infoserver")
    bench.launch("infoserver")
    assert bench.failed_cells() == ["bs2"]

    bench.let_pass(30)  # between the two handovers
    bench.kill("hoe")
    bench.let_pass(10)
    bench.launch("hoe")

    bench.let_pass(125)
    assert bench.failed_cells() == ["bs3"]
    status, summary = bench.finish()
    assert (status, summary["violations"]) == (0, [])
    handovers, virtual = bench.rows("handovers"), mihlab.run(bench.scenario)
    keys = "terminal", "from_cell", "to_cell", "outcome"
    assert picked(handovers, *keys) == picked(virtual.handovers, *keys)
    assert len({row["attempt"] for row in handovers}) == 2
    assert picked(bench.rows("terminals"), "id", "cell") == [("mt1", "ap1"), ("mt2", "bs2")]
    assert (summary["total"]["calls"], summary["total"]["lost_pct"]) == (2, 0)


def test_a_call_that_times_out_because_the_hoe_is_behind_fails_the_run(start, tmp_path):
    bench = Bench(start, tmp_path)
    bench.scenario.write_text(SCENARIO.replace("links.", "links.call_timeout_s = 20\nlinks."))
    bench.launch(*ROLES)
    bench.await_the_first_failure()
    bench.let_pass(100)
    bench.nodes["hoe"].send_signal(signal.SIGSTOP)
    bench.let_pass(100)
    bench.nodes["hoe"].send_signal(signal.SIGCONT)
    status, summary = bench.finish()
    assert ("mt2", "timeout") in picked(bench.rows("calls"), "terminal", "cause")
    assert (status, [each["invariant"] for each in summary["violations"]]) == (1, ["real-time"])


@pytest.fixture
def own_clock(monkeypatch):
    """A wall clock that passes only while nothing is to be done, but for the ``stalls`` in it."""
    clock, plain = SimpleNamespace(now=0.0, stalls={}), wallclock._Selector.select

    def select(self, timeout=None):
        if timeout is None:
            return plain(self)
        # A frame on loopback is readable once it has been sent.
        if not (ready := plain(self, 0)):
            clock.now += timeout + 1e-9
        for at_s in [at_s for at_s in clock.stalls if at_s <= clock.now]:
            clock.now += clock.stalls.pop(at_s)
        return ready

    monkeypatch.setattr(wallclock, "time", SimpleNamespace(monotonic=lambda: clock.now))
    monkeypatch.setattr(wallclock._Selector, "select", select)
    return clock


def run_walk(tmp_path, *settings, transport="udp"):
    options = ["--realtime", "--transport", transport, "--no-report", "--out", tmp_path]
    sets = [f"--set={each}" for each in ("duration_s=20", 'hoe.solver="profit"', *settings)]
    status = command("run", "walk", *options, *sets).status
    return status, json.loads((tmp_path / "summary.json").read_text())


@pytest.mark.parametrize(
    ("stalls", "blocked", "status"),
    [({}, 0, 0), ({5: 10}, 0, 0), ({1.002: 10}, 1, 1)],  # the call starts at 1 s
)
def test_lag_warns_and_fails_a_run_only_if_a_call_paid(
    stalls, blocked, status, own_clock, tmp_path
):
    own_clock.stalls = dict(stalls)
    ended, summary = run_walk(tmp_path)
    assert (ended, summary["total"]["blocked"]) == (status, blocked)
    assert [each["invariant"] for each in summary["violations"]] == ["real-time"] * status
    assert any("lower --speed" in each for each in summary["warnings"]) == bool(stalls)


def test_a_timeout_that_the_scenario_causes_is_not_put_down_to_lag(own_clock, tmp_path):
    own_clock.stalls = {12: 5}
    status, summary = run_walk(tmp_path, "signalling.loss=1")
    assert (status, summary["total"]["blocked"]) == (0, 1)


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_lag_causes_repeats_only_over_udp(transport, own_clock, tmp_path):
    own_clock.stalls = {1.002: 0.15}
    frames = run_walk(tmp_path, transport=transport)[1]["messages"]
    assert (frames["lost"], frames["retransmitted"] > 0) == (0, transport == "udp")


def test_over_tcp_only_what_the_scenario_loses_is_repeated(own_clock, tmp_path):
    settings = "signalling.loss=0.2", "signalling.retries=6", "hoe.report_period_ms=500"
    status, summary = run_walk(tmp_path, *settings, transport="tcp")
    assert (status, summary["total"]["lost_pct"]) == (0, 0)
    assert summary["messages"]["retransmitted"] == summary["messages"]["lost"] > 5
