import csv
import json
import os
import shutil
import subprocess
import sys

import pytest

import mih
from mihlab.records.trace.reader import records
from mihlab.scenario.bundled import bundled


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
@pytest.mark.parametrize("name", bundled())
def test_tshark_reads_every_frame_as_the_mih_message_that_was_sent(name, bundled_run):
    result, folder = bundled_run(name)
    fields = ("_ws.malformed", "ip.checksum.status", "mih.service_id", "mih.tid", "mih.mihf_id")
    command = ["tshark", "-n", "-o", "ip.check_checksum:TRUE", "-T", "fields"]
    command += ["-r", folder / "trace.pcap", *(f"-e{field}" for field in fields)]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    sent = [mih.decode(each.frame.data) for each in records(folder) if each.HasField("frame")]
    assert len(lines) == len(sent) == result.summary["messages"]["sent"]
    for line, message in zip(lines, sent, strict=True):
        malformed, checksum, service, tid, ids = line.split("\t")
        assert (malformed, checksum) == ("", "1")
        assert (int(service, 0), int(tid, 0)) == (message.service, message.tid)
        assert ids.split(",")[:2] == [message.source, message.destination]


def test_another_process_writes_the_same_bytes(tmp_path):
    def run(folder, seed, hash_seed):
        command = [sys.executable, "-m", "mihlab", "run", "emergency", "--seed", seed]
        command += ["--set", "signalling.loss=0.05", "--set", "duration_s=45", "--out", folder]
        return subprocess.Popen(
            command, stdout=subprocess.DEVNULL, env=os.environ | {"PYTHONHASHSEED": hash_seed}
        )

    folders = [tmp_path / name for name in "abc"]
    runs = list(map(run, folders, "778", "121"))
    assert [each.wait() in (0, 1) for each in runs] == [True] * 3
    one, same, other = ({p.name: p.read_bytes() for p in f.iterdir()} for f in folders)
    assert one == same
    assert one["trace.pcap"] != other["trace.pcap"]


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
