import csv
import json
import os
import shutil
import subprocess

import pytest

import mih
import mihlab
from mihlab.records.trace.reader import records
from mihlab.scenario.bundled import bundled
from tests.support.cli import SMALL, contents, spawn


@pytest.mark.parametrize("name", bundled())
def test_a_bundled_scenario_runs_clean_and_its_files_hold_its_result(name, bundled_run):
    result, folder = bundled_run(name)
    assert result.ok
    papers = ("paper", "femto", "lagrangian")  # in which equals may displace each other
    assert [w for w in result.summary["warnings"] if not (name in papers and "equals" in w)] == []
    assert json.loads((folder / "summary.json").read_text()) == result.summary
    for table in ("terminals", "cells", "calls", "handovers"):
        with (folder / f"{table}.csv").open(newline="") as file:
            stored = list(csv.DictReader(file))
        rows = getattr(result, table)
        assert stored == [{k: "" if v is None else str(v) for k, v in r.items()} for r in rows]


@pytest.mark.skipif(not shutil.which("tshark"), reason="tshark is not installed")
def test_tshark_reads_every_frame_as_the_mih_message_that_was_sent(bundled_run):
    # From the far end, to meet a worker that is still at the test above.
    runs = {name: bundled_run(name) for name in reversed(list(bundled()))}
    runs = {name: run for name, run in runs.items() if run[0].summary["messages"]["sent"]}
    # As one capture, since tshark takes longer to start than to read most of them.
    first, *others = ((folder / "trace.pcap").read_bytes() for _, folder in runs.values())
    assert {each[:24] for each in others} == {first[:24]}
    capture = first + b"".join(each[24:] for each in others)
    fields = ("_ws.malformed", "ip.checksum.status", "mih.service_id", "mih.tid", "mih.mihf_id")
    command = ["tshark", "-n", "-o", "ip.check_checksum:TRUE", "-T", "fields", "-r", "-"]
    command += [f"-e{field}" for field in fields]
    read = subprocess.run(command, input=capture, capture_output=True, check=True).stdout
    lines = iter(read.decode().splitlines())
    for name, (result, folder) in runs.items():
        sent = [mih.decode(each.frame.data) for each in records(folder) if each.HasField("frame")]
        assert len(sent) == result.summary["messages"]["sent"], name
        for message in sent:
            malformed, checksum, service, tid, ids = next(lines).split("\t")
            assert (malformed, checksum) == ("", "1"), name
            assert (int(service, 0), int(tid, 0)) == (message.service, message.tid), name
            assert ids.split(",")[:2] == [message.source, message.destination], name
    assert list(lines) == []


def test_another_process_writes_the_same_bytes(tmp_path):
    def run(hash_seed):
        options = "--seed", 7, "--set", "signalling.loss=0.05", "--set", "duration_s=45"
        env = os.environ | {"PYTHONHASHSEED": hash_seed}
        return spawn("run", "emergency", *options, "--out", tmp_path / hash_seed, env=env)

    for process in [run("1"), run("2")]:
        process.communicate()
        assert process.returncode in (0, 1)
    assert contents(tmp_path / "1") == contents(tmp_path / "2") != {}


def test_another_seed_sends_other_frames(tmp_path):
    def frames(seed):
        mihlab.run(tmp_path / "s.toml", seed=seed, out=tmp_path / "out", report=False)
        return (tmp_path / "out" / "trace.pcap").read_bytes()

    (tmp_path / "s.toml").write_text(SMALL)
    assert frames(7) != frames(8)


def test_walk_goes_to_lte_and_back(bundled_run):
    result, _ = bundled_run("walk")
    assert [(h["to_cell"], h["outcome"], h["interruption_ms"]) for h in result.handovers] == [
        ("bs1", "completed", 0),
        ("ap1", "completed", 0),
    ]


def test_paper_grows_to_138_terminals_and_orders_the_levels(bundled_run):
    result, _ = bundled_run("paper")
    assert len(result.calls) == 138
    low, mid, high = (result.summary["levels"][k]["final"] for k in "123")
    assert high["satisfaction"] > mid["satisfaction"] > low["satisfaction"]
    assert high["blocked_rate_pct"] == 0


def test_emergency_displaces_only_the_public(bundled_run):
    levels = bundled_run("emergency")[0].summary["levels"]
    assert levels["1"]["preempted"] > 0
    assert [levels[k]["blocked"] + levels[k]["dropped"] for k in "23"] == [0, 0]
