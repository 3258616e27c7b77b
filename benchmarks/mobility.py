"""Handovers and their failures, beside two other simulations. None is a calibration.

python benchmarks/mobility.py beside
python benchmarks/mobility.py fading
python benchmarks/mobility.py sets
python benchmarks/mobility.py large

With handoverlab 2.8.0, which pip installs in any environment:
python benchmarks/mobility.py causes PATH/TO/handoverlab
python benchmarks/mobility.py speed PATH/TO/handoverlab [ROUNDS [SECONDS]]
"""

import json
import math
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
import tomli_w
from processes import MIHLAB, measure

import mihlab

REFERENCE = Path(__file__).parents[1] / "tests" / "data" / "radio.json"
SEEDS, TERMINALS, DURATION_S, WARMUP_S, SPEED_MPS = (1, 2, 3), 50, 130, 10, 8.3333
SITES = [
    [500.0 * i - 1250 + 250 * (row % 2), 250 * math.sqrt(3) * (row - 2)]
    for row in range(5)
    for i in range(6 - row % 2)
]
"""Where handoverlab puts them in 2,500 by 2,165 m."""

Keys = Mapping[str, Any]


class Case(NamedTuple):
    l3_k: int = 1
    offset_db: float = 2
    time_to_trigger_ms: float = 160
    shadowing_db: float = 8


class Figures(NamedTuple):
    handovers_per_s: float
    """Of one terminal."""
    ping_pong_pct: float
    """Of the handovers."""
    failure_pct: float
    """Of the handovers and the failures together."""

    def __str__(self) -> str:
        return "{:7.4f} {:5.1f} {:5.1f}".format(*self)


CASES = {
    "no shadowing": (Case(shadowing_db=0), Figures(0.0195, 0, 0)),
    "set 1": (Case(4, 3, 480), Figures(0.037, 0.6, 79.0)),
    "set 3": (Case(), Figures(0.288, 15.0, 12.9)),
    "set 5": (Case(0, -1, 40), Figures(1.183, 57.4, 4.5)),
}
"""Each with what ``theirs`` gives for it."""


def our_scenario(case: Case, count: int = TERMINALS) -> dict[str, Any]:
    cell = {"tech": "lte", "path_loss_model": "uma", "line_of_sight": "always"}
    keys = {"carrier_mhz": 2000, "bandwidth_mhz": 10, "shadowing_db": case.shadowing_db}
    group = {"id": "ue", "count": count, "rate_kbps": 32, "area": [-1240, -1072, 1240, 1072]}
    a3 = {"offset_db": case.offset_db, "time_to_trigger_ms": case.time_to_trigger_ms}
    return {
        "duration_s": DURATION_S,
        "warmup_s": WARMUP_S,
        "step_s": 0.01,
        "ping_pong_s": 1,
        "signalling": {"model": "ideal"},
        "hoe": {"strategy": "a3", "hysteresis_db": 0, **a3},
        "measurement": {"period_ms": 40, "error_db": 0, "l3_k": case.l3_k},
        "failure": {"reestablish_ms": 1000},
        # handoverlab draws at every step, which is 0.08 m, and this is the finest that we have. It
        # ignores its shadow_site_corr when shadowing belongs to the terminal, as ``causes`` shows.
        "radio": {"correlation_m": 25, "site_correlation": 0, "resolution_m": 0.25},
        "cells": [{"id": f"bs{n}", "position": at, **cell, **keys} for n, at in enumerate(SITES)],
        "groups": [{**group, "mobility": {"model": "random-waypoint", "speed_mps": SPEED_MPS}}],
    }


def their_scenario(case: Case, count: int = TERMINALS) -> dict[str, Any]:
    radio: dict[str, Any] = {"carrier_ghz": 2.0, "bandwidth_mhz": 10, "tx_power_dbm": 46}
    radio |= {"bs_gain_db": 0, "isolation": 1.0, "noise_figure_db": 9, "bs_height_m": 25}
    radio |= {"ue_height_m": 1.5, "pathloss": "uma", "los_model": "los", "map_res_m": 10}
    radio |= dict.fromkeys(("shadow_los_db", "shadow_nlos_db"), case.shadowing_db)
    radio |= {"shadow_decorr_m": 25, "shadow_site_corr": 0.5, "place_share": 0.0}
    rules = {"cmd_during_t310": "lost", "t304_s": None, "rlm_holdoff_s": 0}
    speeds = {"share": 1, "v_min": SPEED_MPS, "v_max": SPEED_MPS}
    return {
        "scenario": {
            "layout": {"kind": "open_area", "area_m": [2500, 2165], "site_spacing_m": 500},
            "radio": radio | {"time_var_db": 0, "l1_error_db": 0},
            "protocol": {"l1_period_s": 0.04, "l3_k": case.l3_k, **rules},
            "traffic": {"hotspot_share": 0, "normal_load": [1, 1]},
            "mobility": {"users": count, "groups": [speeds]},
            "run": {"duration_s": DURATION_S, "warmup_s": WARMUP_S},
        },
        "rules": [
            {"rule": "a3", "off_db": case.offset_db, "ttt_s": case.time_to_trigger_ms / 1000}
        ],
    }


def _figures(runs: list[Keys], names: tuple[str, str, str], terminal_s: float) -> Figures:
    handovers, ping_pongs, failures = (sum(run[name] for run in runs) for name in names)
    rate = handovers / terminal_s / len(runs)
    return Figures(rate, 100 * ping_pongs / handovers, 100 * failures / (failures + handovers))


def _our_figures(totals: list[Keys], terminal_s: float) -> Figures:
    if lost := sum(total["dropped"] + total["blocked"] for total in totals):
        print(f"{lost} calls were lost, so the next rate is too low.")
    return _figures(totals, ("handovers", "ping_pongs", "radio_link_failures"), terminal_s)


def ours(case: Case, changes: Keys) -> Figures:
    runs = [mihlab.run(our_scenario(case), seed=seed, overrides=changes) for seed in SEEDS]
    totals = [run.summary["total"] for run in runs]
    return _our_figures(totals, TERMINALS * (DURATION_S - WARMUP_S))


def theirs(handoverlab: str, case: Case, table: str, keys: Keys) -> Figures:
    source: dict[str, Any] = their_scenario(case) | {"seeds": SEEDS}
    source["scenario"][table] |= keys
    with TemporaryDirectory() as name:
        (folder := Path(name)).joinpath("in.json").write_text(json.dumps(source))
        measure(Path(handoverlab).resolve(), "run", "in.json", "-o", "out.json", cwd=folder)
        runs = [run["metrics"] for run in json.loads((folder / "out.json").read_text())["results"]]
    names = "n_handovers", "n_pingpong", "n_failures"
    return _figures(runs, names, TERMINALS * (DURATION_S - WARMUP_S))


def beside(*names: str) -> None:
    print("Handovers per terminal per second, ping-pongs %, failures %: mihlab | handoverlab")
    for name in names or CASES:
        case, figures = CASES[name]
        print(f"{name:14} {ours(case, {})} | {figures}", flush=True)


def _fading_means(links: Any, means: Any, qout: Any, qin: Any, *rest: Any) -> None:
    """In place of our monitor: means that fade over 200 and 100 ms, and do not end there."""
    rows, cells, sinr, changed = rest[-4:]
    own, old = links[rows], means[rows, :2]
    weights = np.where(own["seen"][:, None], 1 - np.exp(-0.01 / np.array([0.2, 0.1])), 1)
    means[rows, :2] = new = old + weights * (sinr[:, None] - old)
    out = ((new[:, 0] < qout[cells]) | own["out"]) & (new[:, 1] <= qin[cells]) & own["watched"]
    links["out"][rows], links["seen"][rows] = out, own["watched"]
    changed[:] = out != own["out"]


def fading(*names: str) -> None:
    """``beside``, when we judge Qout and Qin as handoverlab does."""
    with patch("terminals.measurement.monitor._check", _fading_means):
        beside(*names)


def causes(handoverlab: str) -> None:
    """Set 3 with one change at a time, to read with ``beside``."""
    for label, changes in {
        "sites correlated by 0.5": {"radio.site_correlation": 0.5},
        "shadowing every 2.5 m": {"radio.resolution_m": 2.5},
        "one sample for each result": {"step_s": 0.04},
    }.items():
        print(f"mihlab, {label:40} {ours(Case(), changes)}", flush=True)
    for label, table, keys in (
        ("sites not correlated", "radio", {"shadow_site_corr": 0}),
        # A fading mean lags twice as much as a plain one of its length.
        ("Qout and Qin with our lag", "protocol", {"qout_window_s": 0.1, "qin_window_s": 0.05}),
    ):
        print(f"handoverlab, {label:35} {theirs(handoverlab, Case(), table, keys)}", flush=True)


def sets() -> None:
    """The bundled ``macro``, beside a separate simulation of its set-up. That is not 3GPP's."""
    print("Handovers per terminal per second, ping-pongs %, failures %: mihlab | the other")
    rows = json.loads(REFERENCE.read_text())["macro_mobility_not_3gpp"]["rows"]
    for spacing_m, number, handovers, *failures, ping_pong_pct, _ in rows:
        changes = {"variant": f"set{number}", "radio.resolution_m": spacing_m}
        total = mihlab.run("macro", overrides=changes).summary["total"]
        failure_pct = 100 * sum(failures) / (sum(failures) + handovers)
        other = Figures(handovers / 12_000, ping_pong_pct, failure_pct)
        print(
            f"every {spacing_m:4} m, set {number} {_our_figures([total], 12_000)} | {other}",
            flush=True,
        )


def large() -> None:
    """111 cells, of which a terminal follows 24, beside the same with all of them followed."""
    layout = {"id": "s", "shape": "hexagonal", "rings": 3, "spacing_m": 500, "wrap_around": True}
    layout |= {"tech": "lte", "sectors": 3, "tilt_deg": 12, "path_loss_model": "uma"}
    source = our_scenario(Case()) | {"cells": [], "radio": {}, "layouts": [layout]}
    source |= {"step_s": 0.04, "measurement": {"l3_k": 1}, "failure": {}}
    for label, most in (("24 followed", 64), ("all followed", 111)):
        with patch("networks.field._ALL_ON_TERRAIN", most):
            totals = [mihlab.run(source, seed=seed).summary["total"] for seed in SEEDS]
        print(f"{label:14} {_our_figures(totals, TERMINALS * (DURATION_S - WARMUP_S))}", flush=True)


def speed(handoverlab: str, rounds: str = "3", seconds: str = str(DURATION_S)) -> None:
    """Set 3 with 1,000 terminals, whole process against whole process."""
    times = {"duration_s": float(seconds), "warmup_s": 0}
    other = their_scenario(Case(), 1000)
    other["scenario"]["run"] = times
    run = *MIHLAB, "run", "ours.toml", "--no-trace"
    commands = {
        "handoverlab": (Path(handoverlab).resolve(), "run", "theirs.json", "-o", "out.json"),
        "every 0.25 m": (*run, "--out", "fine"),
        "every 2.5 m": (*run, "--out", "usual", "--set", "radio.resolution_m=2.5"),
    }
    mihlab.run("macro", overrides={"duration_s": 0.1, "warmup_s": 0})  # Numba may have to compile
    with TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "ours.toml").write_text(tomli_w.dumps(our_scenario(Case(), 1000) | times))
        (folder / "theirs.json").write_text(json.dumps(other))
        # In turns, so that the machine's other load falls on all alike.
        runs = [[measure(*x, cwd=folder) for x in commands.values()] for _ in range(int(rounds))]
        (result,) = json.loads((folder / "out.json").read_text())["results"]
        counts = [f"{result['metrics']['n_handovers']:,} handovers"]
        for out in ("fine", "usual"):
            total = json.loads((folder / out / "summary.json").read_text())["total"]
            lost = total["blocked"] + total["dropped"]
            counts.append(f"{total['handovers']:,} handovers, {lost} calls lost")
    for i, label in enumerate(commands):
        wall_s, cpu_s, peak_mb = map(median, zip(*(each[i] for each in runs), strict=True))
        ratio = median(each[0].cpu_s / each[i].cpu_s for each in runs)
        usage = f"{wall_s:6.1f} s, {cpu_s:6.1f} s of processor, {peak_mb:5.0f} MB"
        print(f"{label:12} {usage}, {ratio:.2f} times as fast, {counts[i]}")


MODES: dict[str, Callable[..., None]] = {
    x.__name__: x for x in (beside, fading, causes, sets, large, speed)
}

if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1] not in MODES:
        raise SystemExit(__doc__)
    MODES[sys.argv[1]](*sys.argv[2:])
