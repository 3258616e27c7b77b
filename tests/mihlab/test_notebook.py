"""``mihlab.compare``, and results as DataFrames and as HTML."""

import sys
import threading
import types

import numpy as np
import pandas as pd
import pytest

import mihlab
from mihlab.experiments.compare.snapshot import Snapshot
from tests.mihlab.test_compare import LOAD, compare, small

IDEAL = {"signalling.model": "ideal"}
PREEMPTION = {"policy.preemption": [True, False]}
CELL = """
LIMIT = {limit}

class Tired:
    def policy(self, call, cells):
        Tired.asked = getattr(Tired, "asked", 0) + 1
        self.seen.append(call.terminal)
        roomy = [x.cell for x in call.links if x.units <= cells[x.cell].free_units]
        return roomy[0] if roomy and max(Tired.asked, len(self.seen)) {test} LIMIT else None

plugin = Tired()
plugin.seen = []
"""


def from_a_cell(limit=5, test="<=", file="<cell 1>"):
    """Defined where no worker can import it."""
    names = {"__name__": "__main__"}
    exec(compile(CELL.format(limit=limit, test=test), file, "exec"), names)
    return names["plugin"]


def test_it_gives_what_the_command_writes_and_writes_nothing(tmp_path, monkeypatch):
    source = small(signalling={"model": "ideal"})
    options = f"--vary {LOAD}=0.01,0.02 --vary policy.preemption=true,false --seed 5 --seeds 3 "
    options += "--baseline policy.preemption=false --minimize blocked_pct"
    assert compare(tmp_path, source, options).status == 0
    monkeypatch.chdir(tmp_path)
    before = sorted(tmp_path.rglob("*"))
    found = mihlab.compare(
        source,
        {LOAD: np.array([0.01, 0.02]), **PREEMPTION},
        seeds=range(5, 8),
        baseline={"policy.preemption": False},
        minimize="blocked_pct",
        workers=1,
    )
    assert sorted(tmp_path.rglob("*")) == before
    for table in ("results", "runs", "verdicts"):
        written = pd.read_csv(f"out/{table}.csv", dtype={"level": str}).drop(
            columns="why", errors="ignore"
        )
        if "level" in written:
            written["level"] = pd.to_numeric(written["level"], errors="coerce").astype("Int64")
        frame = found.to_pandas(table).drop(columns="why", errors="ignore")
        pd.testing.assert_frame_equal(frame, written, check_dtype=False)
    assert found.ok
    assert found.best[LOAD] == 0.01
    results = found.to_pandas().query("level == 1 and metric == 'dropped_pct'")
    figure = found.plot("levels.1.dropped_pct")
    drawn = {y for line in figure.axes[0].lines for y in line.get_ydata()}
    assert all(pytest.approx(y) in list(drawn) for y in results["pooled"] if y)
    assert results["pooled"].any()
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_each_run_gets_a_fresh_copy_and_is_kept_until_that_changes(tmp_path, capsys):
    def admitted(plugin, workers=1):
        found = mihlab.compare(
            small(),
            PREEMPTION,
            seeds=2,
            overrides=IDEAL,
            plugin=plugin,
            workers=workers,
            out=tmp_path,
        )
        runs = found.to_pandas("runs")
        return runs[runs.level.isna() & (runs.metric == "admitted")].value.tolist()

    plugin = from_a_cell(limit=2)
    assert admitted(plugin, workers=2) == [2] * 4
    assert plugin.seen == []
    assert admitted(from_a_cell(limit=2, file="<cell 7>")) == [2] * 4
    assert "4 runs were kept" in capsys.readouterr().err
    plugin.seen.append("someone")
    assert admitted(plugin) == [1] * 4


def test_a_digest_follows_code_globals_and_the_users_modules(tmp_path, monkeypatch):
    plugins = [from_a_cell(), from_a_cell(limit=6), from_a_cell(test="<")]
    assert len({Snapshot.of(each).digest for each in plugins}) == 3
    module = types.ModuleType("mine")
    module.__file__ = str(tmp_path / "mine.py")
    exec("WEIGHT = 1\ndef policy(call, cells): return WEIGHT", vars(module))
    monkeypatch.setitem(sys.modules, "mine", module)
    first = Snapshot.of(module.policy)
    module.WEIGHT = 2
    second = Snapshot.of(module.policy)
    assert first.digest != second.digest
    assert [each.copy()(None, None) for each in (first, second)] == [1, 2]


def test_a_change_to_a_neighbouring_module_makes_the_runs_again(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import os, sys\nsys.path.insert(0, os.path.dirname(__file__))\n"
        "def policy(call, cells):\n    import neighbour\n"
        "    link = call.links[0]\n"
        "    fits = link.units <= cells[link.cell].free_units\n"
        "    return link.cell if neighbour.OPEN and fits else None"
    )

    def blocked_pct(text):
        (tmp_path / "neighbour.py").write_text(text)
        options = {"plugin": tmp_path / "mine.py", "out": tmp_path / "out", "overrides": IDEAL}
        found = mihlab.compare(small(), {LOAD: [0.01]}, seeds=1, **options)
        return found.to_pandas().query("level == 1 and metric == 'blocked_pct'")["mean"].item()

    assert blocked_pct("OPEN = True") < blocked_pct("OPEN = False") == 100


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"vary": None}, "vary: it needs keys"),
        ({"vary": {"hoe.solver": "profit"}}, "vary hoe.solver: its values are not a list"),
        ({"vary": {"hoe.solver": []}}, "no values"),
        ({"vary": {"hoe.solvr": ["profit"]}}, '^vary hoe.solvr: .*"solver"'),
        ({"vary": {("step_s", "warmup_s"): [(1, 2, 3)]}}, "3 values for 2 keys"),
        ({"vary": {"step_s": [object()]}}, "cannot hold"),
        ({"vary": {"seed": [1, 2]}}, "Use seeds and seed"),
        ({"vary": {"variant": None}}, "the scenario has none"),
        ({"seeds": [1, 2]}, "seeds: .* not a whole number"),
        ({"seeds": range(0, 9, 2)}, "step of 1"),
        ({"seeds": 0}, "^seeds 0: it is out of range"),
        ({"max_seeds": 5}, "^max_seeds: only a require"),
        ({"workers": 0}, "workers 0"),
        ({"overrides": {"step_s": -1}}, "^overrides step_s"),
        ({"baseline": {"policy.preemption": 3}}, "never has the value"),
        ({"plugin": types.SimpleNamespace(policy=min, lock=threading.Lock())}, "cannot be copied"),
    ],
)
def test_bad_arguments_are_named_as_in_python(arguments, message):
    with pytest.raises(mihlab.InputError, match=message):
        mihlab.compare(small(), **{"vary": PREEMPTION} | arguments)


def test_users_text_stays_text():
    vary = {"description": ["<script>a</script>", "b"]}
    found = mihlab.compare(small(), vary, seeds=1, overrides=IDEAL, workers=1)
    assert "&lt;script&gt;a" in found._repr_html_()
    assert "<script>a" in repr(found)
    result = mihlab.run(small(), overrides=IDEAL)
    result.summary["warnings"].append("<b>")
    assert "&lt;b&gt;" in result._repr_html_()
    assert f">{result.summary['total']['blocked_pct']:.2f}<" in result._repr_html_()


def test_a_runs_frames_are_its_files_with_or_without_a_folder(tmp_path):
    overrides = {"duration_s": 8, "groups.ue.count": 20, "step_s": 0.04, "variant": "set1"}
    overrides |= {"groups.ue.mobility.speed_mps": 40, "layouts.site.rings": 1}
    kept = mihlab.run("macro", overrides=overrides, series=True)
    written = mihlab.run("macro", overrides=overrides, series=True, out=tmp_path, report=False)
    assert len(kept.to_pandas("failures"))
    for path in tmp_path.glob("*.csv"):
        for result in (kept, written):
            pd.testing.assert_frame_equal(result.to_pandas(path.stem), pd.read_csv(path))
    assert len([*tmp_path.glob("*.csv")]) == 8


def test_what_a_frame_lacks_is_said(monkeypatch):
    result = mihlab.run(small(), overrides=IDEAL)
    assert "sinr_db" in result.to_pandas("failures")
    with pytest.raises(mihlab.InputError, match="series=True"):
        result.to_pandas("signal")
    with pytest.raises(mihlab.InputError, match="Use one of: terminals"):
        result.to_pandas("call")
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match=r"mihlab\[pandas\]"):
        result.to_pandas()
