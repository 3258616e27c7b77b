"""Requirements, the best point, and the runs that are kept."""

import json
import re

import pytest

from mihlab.experiments.batch import engine, journal
from mihlab.experiments.batch.worker import attempt
from mihlab.experiments.compare import runs, words
from mihlab.experiments.compare.grid import Grid
from mihlab.experiments.compare.metrics import parse
from mihlab.present import plotting
from mihlab.present.report.style import source
from tests.mihlab.test_compare import compare, rows
from tests.support.cli import contents

MARKUP = "<b>$x$ =1"
ASKED = "--vary variant --require levels.2.blocked_pct<=8 --minimize groups.fan.1.lost_pct"
PLUGIN = """\
import pathlib
LEVEL = int(pathlib.Path(__file__).with_name("level.txt").read_text())
def policy(call, cells):
    return cells[0].id if call.level >= LEVEL and cells else None
"""


def arena(**more):
    def group(id, level, rate):
        calls = {"rate_per_s": rate, "mean_hold_s": 1}
        return {"id": id, "level": level, "count": 16, "rate_kbps": 64, "area": [0, 0]} | {
            "calls": calls
        }

    return {
        "duration_s": 10,
        "step_s": 10,
        "signalling": {"model": "ideal"},
        "links": {"wifi_attach_ms": 1},
        "hoe": {"solver": "profit", "headroom_pct": 0},
        "policy": {"preemption": False, "displace_equals": False},
        "cells": [{"id": "ap", "tech": "wifi", "position": [0, 0], "slots": 7}],
        "groups": [group("fan.1", 1, 8), group("crew", 2, 2)],
        "variants": {
            "none": {},
            MARKUP: {"policy": {"preemption": True}},
            "guard": {"policy": {"preemption": True, "guard_units": 5, "guard_level": 2}},
        },
    } | more


@pytest.fixture
def quick(monkeypatch):
    """Figures take most of a small comparison's time."""

    def save(chart, folder, name):
        for file in plotting.file_names(name):
            (folder / file).write_text(chart.title)
        return ""

    monkeypatch.setattr(plotting, "save", save)


class Here(list):
    """A pool that spares the start of a worker."""

    def slots(self):
        return 1

    def submit(self, number, task):
        self.append((number, attempt(task)))

    next_answer, close = list.pop, list.clear


@pytest.fixture
def here(quick, monkeypatch):
    monkeypatch.setattr(engine, "LocalPool", lambda _: Here())


def kept(done):
    """The runs that a command recalled, and those that it made then."""
    assert done.status == 0, done
    found = re.search(r"(\d+) runs were kept from before, and (\d+) are new", done.stderr)
    return tuple(map(int, found.groups())) if found else None


@pytest.fixture(scope="module")
def asked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("asked")
    done = compare(folder, arena(), f"{ASKED} --seeds 2 --confirm")
    assert done.status == 0, done
    return folder, done.stdout, json.loads((folder / "out/compare.json").read_text())


def test_the_cheapest_point_that_meets_the_requirement_is_the_answer(asked):
    folder, printed, record = asked
    verdicts = {row["variant"]: row for row in rows(folder, "verdicts")}
    assert [row["verdict"] for row in verdicts.values()] == ["not-met", "met", "met"]
    assert int(verdicts[MARKUP]["seeds"]) > 2
    assert record["best"] == {"variant": MARKUP}
    assert printed.splitlines()[-1] == record["answer"]
    assert record["answer"].startswith(f"The best is variant={MARKUP}: ")
    assert ";" not in record["answer"]
    assert record["confirmation"] == {"seeds": [1, 2, 3, 4], "agree": True, "contradicted": False}
    assert "do not prove" in printed
    assert not re.search(r"±0\.0*\s", printed)


def test_shares_are_pooled_from_the_runs_counts_and_an_unseen_one_is_bounded(asked):
    def total(metric):
        found = rows(asked[0], "runs", variant="none", level="2", metric=metric)
        return sum(int(row["value"]) for row in found)

    (row,) = rows(asked[0], "results", variant="none", level="2", metric="blocked_pct")
    assert (int(row["events"]), int(row["trials"])) == (total("blocked"), total("answered"))
    assert float(row["pooled"]) == pytest.approx(100 * total("blocked") / total("answered"))
    assert float(row["low"]) < float(row["pooled"]) < float(row["high"])
    for metric in ("dropped_pct", "dropped", "degraded_pct"):
        (row,) = rows(asked[0], "results", variant="none", level="2", metric=metric)
        assert float(row["mean"]) == float(row["low"]) == 0 < float(row["high"]) < 50
    assert list(row)[3:9] == ["mean", "ci95", "seeds", "difference", "difference_ci95", "pairs"]


def test_the_page_and_the_figures_name_things_plainly_and_keep_text_as_text(asked):
    page = (asked[0] / "out/compare.html").read_text("utf-8")
    assert page.index("The best is") < page.index("<table")
    assert "<b>" not in page
    assert re.findall(r'src="(\w+):', page) == ["data"] * 3
    for name in ("blocked_pct", "trade-off"):
        figure = (asked[0] / f"out/{name}.svg").read_text("utf-8")
        for text in ("Blocked calls of level 2 (%)", "Required: at most 8 %", "&lt;b&gt;$x$ =1"):
            assert text in figure
        assert (asked[0] / f"out/{name}.pdf").read_bytes().startswith(b"%PDF")
    second_colour = re.search(r"--band1: (#\w+)", source("style.css"))[1]
    assert second_colour in (asked[0] / "out/blocked_pct.svg").read_text("utf-8")


def test_too_few_seeds_and_a_tie_are_admitted(tmp_path, here):
    done = compare(tmp_path, arena(), f"{ASKED} --max-seeds 1")
    assert done.stdout.splitlines()[-1].startswith("No point is shown to keep")
    assert json.loads((tmp_path / "out/compare.json").read_text())["best"] is None
    assert "seeds even at best" in rows(tmp_path, "verdicts", variant="guard")[0]["why"]
    done = compare(tmp_path, arena(), "--vary variant=none,guard --maximize calls --seeds 2")
    assert done.stdout.endswith("; but it is not clearly better than variant=guard.\n")


def test_messages_can_contradict_the_answer(tmp_path, here):
    options = "--vary variant=guard --require total.calls>=1 --require messages.sent<=100"
    done = compare(tmp_path, arena(), f"{options} --minimize calls --seeds 5 --confirm")
    assert done.status == 1
    assert done.stdout.endswith("with messages it does NOT meet the requirement.\n")


def test_only_what_is_new_is_run_and_earlier_figures_are_redrawn(tmp_path, here, monkeypatch):
    source, options = arena(), "--vary variant=none,guard --metric"
    assert kept(compare(tmp_path, source, f"{options} calls --seeds 2")) is None
    (tmp_path / "out/notes.txt").write_text("mine")
    assert kept(compare(tmp_path, source, f"{options} dropped --seeds 2 --seed 2")) == (2, 2)
    source["variants"]["guard"]["policy"]["guard_units"] = 4
    assert kept(compare(tmp_path, source, "--vary variant --seeds 3")) == (3, 6)
    files = contents(tmp_path / "out")
    assert files["notes.txt"] == b"mine"
    assert b"3 seeds" in files["calls.pdf"]
    monkeypatch.setattr(journal, "code_version", lambda: "later")
    assert kept(compare(tmp_path, source, "--vary variant=none --seeds 1")) is None


def test_a_changed_data_file_or_plug_in_is_run_afresh(tmp_path, quick):
    source = arena(layouts=[{"id": "more", "file": "cells.csv", "tech": "wifi"}])
    texts = {"cells.csv": "x,y\n5,5\n", "mine.py": PLUGIN, "level.txt": "3"}

    def run(**changes):
        for name, text in texts.items():
            texts[name] = changes.get(name.partition(".")[0], text)
            (tmp_path / name).write_text(texts[name])
        return kept(compare(tmp_path, source, "--vary variant=none --seeds 1 --plugin mine.py"))

    assert [run(), run()] == [None, (1, 0)]
    assert [run(cells="x,y\n5,6\n"), run(mine=f"{PLUGIN}#"), run(level="4")] == [None] * 3


def test_ideal_signalling_is_suggested_only_where_it_would_run(tmp_path, here, monkeypatch):
    monkeypatch.setattr(runs, "_LONG_S", 0)
    for signalling, suggested in (({}, True), ({"jitter_ms": 1}, False)):
        source = arena(signalling=signalling, duration_s=1)
        done = compare(tmp_path, source, "--vary variant --seeds 1")
        assert ("--set signalling.model=ideal" in done.stderr) == suggested


def test_names_are_taken_apart_and_put_in_words():
    assert parse("windows.a.b.groups.c.d.blocked_by.barred") == (
        "a.b",
        "groups.c.d",
        "blocked_by.barred",
    )
    assert words.subject("windows.peak.levels.3.lost_pct") == "lost calls of level 3 in window peak"
    grid = Grid(["groups.a.b.queue={wait_s=30}", "policy.preemption=true"])
    assert words.point(grid, (0, 0)) == "Queue of a.b: wait: 30 s; Preemption: on"
