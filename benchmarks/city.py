"""How time and memory grow with size and duration. Run: python benchmarks/city.py (ten minutes)."""

import json
import math
import tomllib
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import tomli_w
from processes import MIHLAB, Usage, measure

import mihlab

CITY = Path(mihlab.__file__).parent / "scenario" / "bundled" / "city.toml"


def districts(count: int, crowd: int = 180) -> dict[str, Any]:
    """Strips with a tenth of the city's area, cells and terminals, each with a crowd in its middle.

    The default crowd congests its cells. A tenth of the city's, 60, does not.
    """
    city, top = tomllib.loads(CITY.read_text()), 800 * count
    stations, points = city["layouts"]
    stations["area"], points["count"] = [0, 0, 1600, top - 400], 20 * count
    points["area"] = [-200, -200, 1800, top - 200]
    groups = []
    for group in city["groups"]:
        size = crowd if group["id"] == "fan" else group["count"] // 10
        spacing_s = group["spacing_s"] * group["count"] / size
        x0, _, x1, _ = group["area"]
        if x1 - x0 == 4000:
            spread = {"count": size * count, "spacing_s": spacing_s / count, "area": points["area"]}
            groups.append(group | spread)
            continue
        half = (x1 - x0) / 2 / math.sqrt(10)
        for n, y in enumerate(range(200, top, 800)):
            own = {"id": f"{group['id']}{n}", "count": size, "spacing_s": spacing_s}
            groups.append(group | own | {"area": [800 - half, y - half, 800 + half, y + half]})
    return city | {"groups": groups}


def cities(count: int) -> dict[str, Any]:
    """So many of the city side by side, each with its own stadium and responders."""
    city, east = tomllib.loads(CITY.read_text()), 4000 * (count - 1)
    for layout in city["layouts"]:
        layout["area"][2] += east
    city["layouts"][1]["count"] *= count
    groups = []
    for group in city["groups"]:
        x0, y0, x1, y1 = group["area"]
        if x1 - x0 == 4000:
            spread = {"count": group["count"] * count, "spacing_s": group["spacing_s"] / count}
            groups.append(group | spread | {"area": [x0, y0, x1 + east, y1]})
            continue
        for n, x in enumerate(range(0, east + 1, 4000)):
            groups.append(group | {"id": f"{group['id']}{n}", "area": [x0 + x, y0, x1 + x, y1]})
    return city | {"groups": groups}


def run(label: str, scenario: dict[str, Any]) -> Usage:
    with TemporaryDirectory() as name:
        (Path(name) / "s.toml").write_text(tomli_w.dumps(scenario))
        usage = measure(*MIHLAB, "run", "s.toml", "--no-trace", "--out", "out", cwd=Path(name))
        summary = json.loads((Path(name) / "out" / "summary.json").read_text())
    total, speed = summary["total"], scenario["duration_s"] / usage.cpu_s
    print(
        f"{label:22} {usage.cpu_s:6.1f} s ({speed:4.1f} x real time), {usage.peak_mb:4.0f} MB; "
        f"{summary['messages']['sent']:,} frames, {total['handovers']:,} handovers, "
        f"{total['blocked'] + total['dropped']:,} calls lost, "
        f"{len(summary['violations'])} violations",
        flush=True,
    )
    return usage


def main() -> None:
    run("compiling the solver", districts(1) | {"duration_s": 60})
    run("city", tomllib.loads(CITY.read_text()))
    for label, crowd in (("congested", 180), ("calm", 60)):
        # The short run goes before and after the long one, since the machine's speed drifts.
        one, ten, again = (run(f"{n} x {label}", districts(n, crowd)) for n in (1, 10, 1))
        print(f"10 x the size takes {2 * ten.cpu_s / (one.cpu_s + again.cpu_s):.1f} x the time")
    long = run("1 x calm, 10 x as long", districts(1, 60) | {"duration_s": 3000})
    print(f"10 x the duration takes {long.peak_mb / one.peak_mb:.2f} x the memory")


if __name__ == "__main__":
    main()
