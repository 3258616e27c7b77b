"""TR 38.901's large-scale calibration at 6 GHz, beside the range of the 21 companies that ran it.

python benchmarks/calibration.py [TERMINALS [DROPS]]
"""

import json
import math
import sys
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mihlab.engines.stage.air import build_field
from mihlab.engines.stage.population import members
from mihlab.scenario.files import load
from networks.radio import Floats

REFERENCE = Path(__file__).parents[1] / "tests" / "data" / "radio.json"


class Case(NamedTuple):
    """Tables 7.2-1 and 7.8-1."""

    spacing_m: float
    nearest_m: float
    power_dbm: float


CASES = {"UMa": Case(500, 35, 49), "UMi": Case(200, 10, 44)}


class Figure(NamedTuple):
    """One percentile in dB: ours, and the companies'."""

    name: str
    ours: float
    mean: float
    least: float
    most: float


def _terminal(case: Case, random: np.random.Generator) -> dict[str, Any]:
    """Four in five are on a floor of a building that has four to eight."""
    keys: dict[str, Any] = {}
    if random.random() < 0.8:
        keys["inside"] = "building" if random.random() < 0.5 else "high-loss-building"
        keys["height_m"] = 1.5 + 3 * int(random.integers(random.integers(4, 9)))
    # The plane is tiled, so a whole number of the lattice's rhombuses is an even sample of it.
    sides = case.spacing_m * np.array([[1, 0], [0.5, math.sqrt(3) / 2]])
    while True:
        place = random.uniform(-9.5, 9.5, 2)
        if np.hypot(*(place - place.round()) @ sides) >= case.nearest_m:
            return keys | {"position": (place @ sides).tolist(), "rate_kbps": 1}


def drop(name: str, count: int, seed: int) -> Floats:
    """The coupling gain and the SINR of each terminal's strongest cell, in dB."""
    case, random = CASES[name], np.random.default_rng(seed)
    layout = {"id": "site", "shape": "hexagonal", "rings": 2, "spacing_m": case.spacing_m}
    layout |= {"wrap_around": True, "sectors": 3, "antenna": "38.901", "tech": "lte"}
    layout |= {"path_loss_model": name.lower(), "carrier_mhz": 6000, "power_dbm": case.power_dbm}
    terminals = [{"id": f"t{i}"} | _terminal(case, random) for i in range(count)]
    scenario = load({"duration_s": 1, "seed": seed, "layouts": [layout], "terminals": terminals})
    specs, places = scenario.specs(), np.array([each["position"] for each in terminals])
    links = build_field(scenario, specs, places, members(scenario)).links
    best = np.arange(count), links.received_mw.argmax(axis=1)
    gain = links.received_mw[best] / 10 ** (specs[0].tx_power_dbm / 10)
    return np.asarray(10 * np.log10([gain, links.sinr[best]]))


def figures(name: str, count: int, drops: int) -> list[Figure]:
    ours = np.hstack([drop(name, count, seed) for seed in range(1, drops + 1)])
    rows = json.loads(REFERENCE.read_text())["calibration_38901"]["rows"]
    return [
        Figure(f"{name} {metric}, {pct} %", float(np.percentile(ours[i], pct)), *theirs[i])
        for i, metric in enumerate(("coupling gain", "SINR"))
        for case, pct, *theirs in rows
        if case == name
    ]


def main(count: str = "10000", drops: str = "4") -> None:
    print(f"{'dB':24} {'mihlab':>7} {'mean':>7} {'least':>7} {'most':>7}")
    for name in CASES:
        for each in figures(name, int(count), int(drops)):
            verdict = "inside" if each.least <= each.ours <= each.most else "OUTSIDE"
            print(f"{each.name:24}", *(f"{value:7.1f}" for value in each[1:]), verdict)


if __name__ == "__main__":
    main(*sys.argv[1:])
