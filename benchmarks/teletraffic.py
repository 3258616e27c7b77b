"""Every policy through whole runs, beside queueing theory.

python benchmarks/teletraffic.py [CALLS [ideal|messages]]
"""

import json
import sys
import zlib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import mihlab

THEORY = json.loads((Path(__file__).parents[1] / "tests/data/teletraffic.json").read_text())
HOLD_S = 100

_CELL_KBPS = 24_848  # what an access point carries to a terminal 1 m away
_BATCHES = 20

Row = dict[str, Any]
Term = Callable[[Row], float]


class Figure(NamedTuple):
    """The sum of ``part`` over the calls of a level, as a share of the sum of ``whole``."""

    name: str
    theory: float
    level: int
    part: Term
    whole: Term = lambda call: 1


class Case(NamedTuple):
    units: int
    groups: list[Row]
    figures: list[Figure]
    policy: Row = {}


def _group(level: int, erlangs: float, size: float = 1, **keys: Any) -> Row:
    return {"level": level, "erlangs": erlangs, "size": size, **keys}


def _blocked(call: Row) -> float:
    return bool(call["outcome"] == "blocked")


def _lost(call: Row) -> float:
    return call["outcome"] in ("blocked", "dropped")


def _waited(call: Row) -> float:
    return call["wait_s"] is not None


def _wait(call: Row) -> float:
    return float(call["wait_s"] or 0) / HOLD_S


def _served_s(call: Row) -> float:
    return float(call["end_s"] - call["connected_s"]) if call["connected_s"] else 0.0


def case(group: str, row: Sequence[Any]) -> Case:
    x = dict(zip(THEORY[group]["columns"], row, strict=True))

    def figures(level: int, **terms: Term) -> list[Figure]:
        return [Figure(name, x[name], level, term) for name, term in terms.items()]

    patient = {"mean_wait_s": HOLD_S / x["theta"]} if "theta" in x else {"wait_s": 1e6}
    guarded = {"preemption": False, "guards": {"1": x.get("guard", 0)}}
    match group:
        case "erlang_b":
            return Case(x["channels"], [_group(1, x["erlangs"])], figures(1, blocking=_blocked))
        case "erlang_c":
            late = Figure("p_wait_over_0.1", row[-1], 1, lambda call: _wait(call) > 0.1)
            shown = [*figures(1, p_wait=_waited, mean_wait=_wait), late]
            return Case(x["channels"], [_group(1, x["erlangs"], queue=patient)], shown)
        case "erlang_a":
            shown = figures(1, p_wait=_waited, p_abandon=_blocked, mean_wait_of_all=_wait)
            return Case(x["channels"], [_group(1, x["erlangs"], queue=patient)], shown)
        case "guard_channels":  # handovers are a level of their own, which has no guard
            groups = [_group(1, x["new_erlangs"]), _group(2, x["handover_erlangs"])]
            shown = figures(1, new_blocking=_blocked) + figures(2, handover_blocking=_blocked)
            return Case(x["channels"], groups, shown, guarded)
        case "priority_queue":
            queue = patient | {"places": x["queue_places"]}
            groups = [
                _group(1, x["ordinary_erlangs"]),
                _group(2, x["priority_erlangs"], queue=queue),
            ]
            shown = figures(1, ordinary_blocking=_blocked)
            shown += figures(2, priority_loss=_blocked, priority_mean_wait=_wait)
            return Case(x["channels"], groups, shown, guarded)
        case "preemptive_loss":
            loads = x["erlangs_by_rank"][::-1]
            groups = [_group(k, load) for k, load in enumerate(loads, start=1)]
            shown = figures(len(loads) + 1 - x["rank"], blocked=_blocked, lost=_lost)
            return Case(x["channels"], groups, shown)
        case "kaufman_roberts":
            groups = [_group(k, *each) for k, each in enumerate(x["classes_erlangs_size"], start=1)]
            shown = [Figure("blocking", p, k, _blocked) for k, p in enumerate(x["blocking"], 1)]
            return Case(x["units"], groups, shown, {"preemption": False})
        case "degradation":
            full, least = x["full_size"], x["least_size"]

            def units_s(call: Row) -> float:
                return float(full * (_served_s(call) - call["missed_kbit"] / call["rate_kbps"]))

            mean = Figure("mean_units_per_call", x["mean_units_per_call"], 1, units_s, _served_s)
            groups = [_group(1, x["erlangs"], full, least=least)]
            return Case(x["units"], groups, [*figures(1, blocking=_blocked), mean])
    shown = figures(
        1, mean_attempts=lambda call: call["barrings"] + 1, mean_delay_s=lambda c: c["barred_s"]
    )
    barring = {"1": {"factor": x["factor"], "time_s": x["barring_time_s"]}}
    return Case(100, [_group(1, 10)], shown, {"barring": barring})


def scenario(case: Case, calls: int, model: str) -> Row:
    unit_kbps, groups = 0.99 * _CELL_KBPS / case.units, []
    for each in map(dict, case.groups):
        erlangs, size, least = each.pop("erlangs"), each.pop("size"), each.pop("least", None)
        each |= {"id": f"g{each['level']}", "count": int(2 * erlangs) + 100, "area": [0, 0]}
        each |= {"rate_kbps": size * unit_kbps, "min_rate_kbps": least and least * unit_kbps}
        groups.append(each | {"calls": {"rate_per_s": erlangs / HOLD_S, "mean_hold_s": HOLD_S}})
    return {
        "duration_s": HOLD_S * (20 + calls / sum(each["erlangs"] for each in case.groups)),
        "warmup_s": 5 * HOLD_S,
        "signalling": {"model": model},
        "hoe": {"headroom_pct": 0, "solver": "profit"},
        "policy": case.policy,
        "cells": [{"id": "ap", "tech": "wifi", "position": [0, 0], "slots": case.units}],
        "groups": groups,
    }


def measured(
    group: str, row: Sequence[Any], calls: int, model: str
) -> Iterator[tuple[str, float, float, float]]:
    """Each figure's name, theory and value, and half its 99 % interval from batch means."""
    own = case(group, row)
    source = scenario(own, calls, model)
    result = mihlab.run(source, seed=zlib.crc32(f"{group} {row}".encode()))
    assert result.ok and not result.summary["unplaced_calls"], result.summary["violations"]
    # Calls that start near the end may not be over.
    span = source["warmup_s"], source["duration_s"] - 15 * HOLD_S
    rows = [x for x in result.calls if span[0] <= x["start_s"] < span[1] and x["end_s"]]
    for name, theory, level, part, whole in own.figures:
        terms = np.array([(part(x), whole(x)) for x in rows if x["level"] == level], dtype=float)
        parts, wholes = np.array([batch.sum(axis=0) for batch in np.array_split(terms, _BATCHES)]).T
        value = parts.sum() / wholes.sum()
        error = stats.sem(parts - value * wholes) / wholes.mean()
        # An event that was hardly seen has no spread to go by.
        yield name, theory, value, max(stats.t.ppf(0.995, _BATCHES - 1) * error, 5.3 / len(terms))
    if group == "degradation":
        theory = row[THEORY[group]["columns"].index("share_of_time_degraded")]
        # A cell's state lasts for about one holding time.
        error = np.sqrt(2 * theory * (1 - theory) * HOLD_S / source["duration_s"])
        yield "share_of_time_degraded", theory, result.cells[0]["degraded_pct"] / 100, 2.58 * error


def main(calls: str = "20000", model: str = "ideal") -> None:
    inside = []
    for group, table in THEORY.items():
        for row in table["rows"]:
            for name, theory, value, half in measured(group, row, int(calls), model):
                inside.append(abs(value - theory) <= half)
                mark = "" if inside[-1] else "  outside"
                print(f"{group} {row[:3]} {name}: {value:.4g} ± {half:.2g}; {theory:.4g}{mark}")
    print(f"Theory lies in {sum(inside)} of {len(inside)} intervals of 99 %")


if __name__ == "__main__":
    main(*sys.argv[1:])
