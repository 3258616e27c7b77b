"""report.html as a file, and the series behind it."""

import base64
import csv
import json
import math
import re
import zlib
from itertools import pairwise
from xml.etree import ElementTree

import pytest

from mihlab import run
from mihlab.present.report import chart, document, series
from tests.support.cli import SMALL, contents, mihlab, refusal
from tests.support.scenarios import cell, scenario, still


@pytest.fixture(autouse=True)
def small(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.toml").write_text(SMALL)


def page(folder):
    text = (folder / "report.html").read_text("utf-8")
    parts = re.search(r'<script id="data"[^>]*>([^<]*)', text)[1].split(" ")
    return text, *(part and json.loads(zlib.decompress(base64.b64decode(part))) for part in parts)


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def test_a_seed_gives_the_same_bytes_and_no_option_changes_a_result(tmp_path):
    mihlab("run", "s.toml", "--out", "a")
    run("s.toml", out="b")
    mihlab("run", "s.toml", "--out", "c", "--no-report", "--series")
    run("s.toml", out="d", report=False)
    a, b, c, d = (contents(tmp_path / name) for name in "abcd")
    assert a == b
    assert {name for name in a | c if a.get(name) != c.get(name)} == {
        *("report.html", "signal.csv", "load.csv", ".mihlab")
    }
    assert set(a) - set(d) == {"report.html"}


def test_a_small_run_is_whole(bundled_run):
    result, folder = bundled_run("emergency")
    text, world, messages = page(folder)
    assert 'id="thinned"' not in text and len(world["terminals"]) == 76
    assert sum(len(row) > 4 for row in messages["rows"]) == result.summary["messages"]["sent"]
    kinds, total = [each["kind"] for each in messages["episodes"]], result.summary["total"]
    assert kinds.count("moved") == total["handovers"]
    assert kinds.count("lost") == total["blocked"] + total["dropped"]
    load = [sum(map(sum, bands)) for bands in world["load"]]
    assert load == [row["units"] for row in result.cells]


def test_its_figures_are_those_of_the_trace_command(bundled_run):
    result, folder = bundled_run("emergency")
    drawn = page(folder)[2]["figures"]
    kinds = {str(row["attempt"]): (row["trigger"], row["cause"]) for row in result.handovers}
    assert {kinds[attempt] for attempt in drawn} == set(kinds.values())
    for attempt in list(drawn)[:2]:
        printed = mihlab("trace", folder, "--handover", attempt, "--format", "svg").stdout
        assert drawn[attempt] == printed


def test_the_series_files_agree_with_the_geometry_and_the_ledgers(tmp_path):
    mihlab("run", "s.toml", "--out", "a", "--series")
    signal, load = rows(tmp_path / "a/signal.csv"), rows(tmp_path / "a/load.csv")
    samples = len(page(tmp_path / "a")[1]["times"])
    assert (len(signal), len(load)) == (samples * 5, samples * 2 * 2)
    on_wifi = [row for row in signal if (row["terminal"], row["cell"]) == ("mt1", "ap1")]
    assert on_wifi
    for row in on_wifi:
        assert float(row["x"]) == pytest.approx(110 + 2.9 * float(row["time_s"]), abs=0.3)
        dbm = 23 - 38.2 - 30 * math.log10(float(row["x"]) - 100)
        assert float(row["signal_dbm"]) == pytest.approx(dbm, abs=0.02)
    assert {row["signal_dbm"] for row in signal if not row["cell"]} == {""}
    for ledger in rows(tmp_path / "a/cells.csv"):
        last = [int(row["units"]) for row in load[-4:] if row["cell"] == ledger["id"]]
        assert sum(last) == int(ledger["units"])


def test_a_large_run_is_thinned_and_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(series, "MAX_FOLLOWED", 3)
    monkeypatch.setattr(series, "MAX_VALUES", 300)
    monkeypatch.setattr(chart, "MAX_FRAMES", 20)
    result = run("s.toml", out="a")
    text, world, messages = page(tmp_path / "a")
    for words in (
        "3 of 5 terminals",
        "keep one sample in",
        "of 1 terminal,",
        "explanations end at",
    ):
        assert words in text
    assert "mt1" in world["terminals"] and 4 < len(world["times"]) <= 300 // 24 + 1
    assert [sum(map(sum, bands)) for bands in world["load"]] == [c["units"] for c in result.cells]
    assert len({round(b - a, 5) for a, b in pairwise(world["times"][:-1])}) == 1
    assert 20 <= len(messages["rows"]) < 25
    assert "unfinished" not in {each["kind"] for each in messages["episodes"]}


@pytest.mark.parametrize("limit", ["MAX_READ", "MAX_DECODED"])
def test_only_so_much_of_a_trace_is_read(tmp_path, monkeypatch, limit):
    monkeypatch.setattr("mihlab.present.explain.scan._CHUNK", 1000)
    monkeypatch.setattr(chart, limit, 3000)
    run("s.toml", out="a")
    text, _, messages = page(tmp_path / "a")
    assert "explanations end at 0.0" in text and 0 < len(messages["rows"]) < 60


def test_data_that_packs_badly_still_fits(tmp_path, monkeypatch):
    monkeypatch.setattr(document, "_MOST_PACKED", 800)
    run("s.toml", out="a")
    text, world, messages = page(tmp_path / "a")
    assert not messages and "too large to hold" in text and "keep one sample in" in text
    assert world["times"][-1] == 3


def test_a_terminal_is_in_the_series_only_while_it_is_present(tmp_path, monkeypatch):
    def sample(watcher, now):
        watcher._world.motion.present[0] = now < 1
        original(watcher, now)

    original = series.SeriesFiles.sample
    monkeypatch.setattr(series.SeriesFiles, "sample", sample)
    mihlab("run", "s.toml", "--out", "a", "--series")
    times = [float(r["time_s"]) for r in rows(tmp_path / "a/signal.csv") if r["terminal"] == "mt1"]
    assert 0.9 < max(times) < 1


def test_many_levels_share_a_band(tmp_path):
    terminals = [still(f"t{k}", k, level=k) for k in range(1, 15)]
    result = run(scenario([cell("bs", "lte")], terminals, duration_s=1), out="a")
    text, world, _ = page(tmp_path / "a")
    assert world["bands"][:2] == ["1 to 9", "10"] and "the 12 highest levels" in text
    assert sum(world["load"][0][0]) == sum(row["units"] for row in result.terminals[:9])


@pytest.mark.parametrize("id", ["<b>x</b>", 'a"b', "a'b", "é", "=1+1", "-1", "@a", "a,b"])
def test_ids_that_would_need_escaping_are_refused_with_the_rule(id):
    message = refusal("run", "s.toml", "--series", "--set", f"terminals.mt1.id={json.dumps(id)}")
    assert "letter" in message


def test_junit_is_written_and_never_over_the_results(tmp_path):
    failing = "--set", "expect.1.metric=levels.3.calls"
    assert mihlab("run", "s.toml", "--junit", "j.xml", *failing).status == 1
    assert ElementTree.parse(tmp_path / "j.xml").getroot().get("failures") == "1"
    assert "not replaced" in refusal("run", "s.toml", "--out", "a", "--junit", "s.toml")
    for target in ("a", "a/report.html"):
        assert "results go there" in refusal("run", "s.toml", "--out", "a", "--junit", target)
    assert not (tmp_path / "a").exists()
