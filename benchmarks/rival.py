"""mihlab beside handoverlab, whole process against whole process.

pip install handoverlab==2.8.0, in any environment; then:
python benchmarks/rival.py PATH/TO/handoverlab [ROUNDS]
"""

import json
import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import tomli_w
from processes import MIHLAB, measure

SITES = [[x, y] for x in range(-400, 401, 200) for y in range(-400, 401, 200)]
OURS = {
    "duration_s": 60,
    "step_s": 0.1,
    "cells": [
        {"id": f"bs{n}", "tech": "lte", "position": site, "radius_m": 200}
        for n, site in enumerate(SITES)
    ],
    "groups": [
        {
            "id": "car",
            "count": 1000,
            "rate_kbps": 32,
            "area": [-500, -500, 500, 500],
            "mobility": {"model": "random-waypoint", "speed_mps": 60 / 3.6},
        }
    ],
}
THEIRS = {
    "scenario": {
        "layout": {"kind": "open_area", "area_m": [1000, 1000], "sites": SITES},
        "mobility": {"users": 1000, "profile": "v60"},
        "protocol": {"step_s": 0.1, "l1_period_s": 0.1},
        "run": {"duration_s": 60, "warmup_s": 0},
    },
    "rules": [{"rule": "a3"}],
}
_IDEAL = ("--set", "signalling.model=ideal")


def main(handoverlab: str, rounds: str = "3") -> None:
    with TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "ours.toml").write_text(tomli_w.dumps(OURS))
        (folder / "theirs.json").write_text(json.dumps(THEIRS))
        commands = (
            (*MIHLAB, "run", "ours.toml", "--no-trace"),
            (*MIHLAB, "run", "ours.toml", "--no-trace", "--out", "ideal", *_IDEAL),
            (Path(handoverlab).resolve(), "run", "theirs.json", "-o", "theirs.csv"),
        )
        # In turns, so that the machine's other load falls on both alike.
        runs = [[measure(*each, cwd=folder) for each in commands] for _ in range(int(rounds))]
        summary = json.loads((folder / "runs" / "ours" / "summary.json").read_text())
    for label, usages in zip(
        ("messages", "ideal", "handoverlab"), zip(*runs, strict=True), strict=True
    ):
        wall_s, cpu_s, peak_mb = map(median, zip(*usages, strict=True))
        print(f"{label:12} {wall_s:6.1f} s, {cpu_s:6.1f} s of processor, {peak_mb:5.0f} MB")
    told, ideal = (median(each[2].cpu_s / each[n].cpu_s for each in runs) for n in (0, 1))
    total, frames = summary["total"], summary["messages"]["sent"]
    lost = total["blocked"] + total["dropped"]
    print(f"Ideal signalling is {ideal:.2f} times as fast as handoverlab, and messages {told:.2f}.")
    print(f"{total['handovers']:,} handovers took {frames:,} frames, and {lost} calls were lost.")


if __name__ == "__main__":
    main(*sys.argv[1:])
