"""Scenarios for tests, as the mappings that ``mihlab.run`` takes."""

from copy import deepcopy
from random import Random

from mihlab.engines import virtual
from mihlab.engines.clock import run_virtual
from mihlab.experiments.studies.conditional.runs import SCENARIO as SEVEN_CELLS
from mihlab.scenario.files import load

PAPER_HOE = {"stickiness": 0, "headroom_pct": 0}


def cell(id, tech, x=0, y=0, **more):
    return {"id": id, "tech": tech, "position": [x, y], **more}


def still(id, x=0, y=0, level=1, rate_kbps=300, **more):
    return {"id": id, "position": [x, y], "level": level, "rate_kbps": rate_kbps, **more}


def walker(id, *path, level=1, rate_kbps=300, **more):
    return {"id": id, "path": list(path), "level": level, "rate_kbps": rate_kbps, **more}


def scenario(cells, terminals=(), duration_s=10, **more):
    return {"duration_s": duration_s, "cells": list(cells), "terminals": list(terminals), **more}


def rate_for(calls):
    """The rate of which exactly so many calls fit an access point, from 1 m away."""
    return 24848 / (calls + 0.5)


def by_id(rows):
    return {row["id"]: row for row in rows}


def emulate(source, prepare=lambda emulation: None):
    """Run a scenario with its entities in reach, before (``prepare``) and after."""

    async def main():
        emulation = virtual.prepare(load(source))
        prepare(emulation)
        return emulation, await emulation.run()

    return run_virtual(main())


def stormy(seed):
    """``turbulent``, with every fault of signalling, backhaul and HOE, and every option."""
    source, random = turbulent(seed, loss=0.2), Random(f"storm {seed}")
    source["signalling"] |= {"duplication": 0.2, "reordering": 0.2, "jitter_ms": 10}
    source["signalling"]["reorder_ms"] = random.choice([20, 400])
    source["hoe"] |= {
        "initiator": random.choice(["network", "terminal"]),
        "link_detected": random.random() < 0.5,
        "report_period_ms": random.choice([0, 0, 2000]),
        "registration_s": random.choice([0, 3]),
    }
    for subject in ({"link": [random.choice(source["cells"])["id"], "hoe"]}, {"node": "hoe"}):
        at_s = random.uniform(0, 11)
        source["events"] += [
            {"at_s": at_s, "state": "down", **subject},
            {"at_s": at_s + random.choice([0, 0.5, 3]), "state": "up", **subject},
        ]
    return source


def governed(seed):
    """``turbulent`` or ``stormy``, under a random mix of policies, strategies and radios."""
    source, random = turbulent(seed) if seed % 5 else stormy(seed), Random(f"policy {seed}")
    low, mid, high = sorted(source["groups"], key=lambda group: group["level"])
    policy = source["policy"]
    policy |= {"displace_equals": random.random() < 0.5, "free_cells_first": random.random() < 0.3}
    for table, odds, keys in (
        (policy, 0.3, {"reserved_units": 500}),
        (policy, 0.3, {"guard_units": random.choice([300, 1500])}),
        (policy, 0.3, {"cap_units": {str(random.choice([low, mid])["level"]): 2000}}),
        (policy, 0.2, {"emergency": {"start_s": 8, "stop_s": 12}}),
        (random.choice([low, mid]), 0.2, {"preemptable": False}),
        (random.choice([mid, high]), 0.2, {"may_preempt": False}),
        (source["hoe"], 0.3, {"neighbourhood_cells": random.randint(1, 3)}),
        (source["hoe"], 0.15, {"strategy": random.choice(["strongest-signal", "wifi-first"])}),
        (source, 0.1, {"radio": {"interference": "coupled"}}),
        (source, 0.1, {"energy": {"interval_s": 2, "baseline": False}}),
        (source, 0.3, {"warmup_s": 4}),
        (source, 0.5, {"events": []}),
    ):
        table |= keys if random.random() < odds else {}
    mid["emergency_level"] = 9 if "emergency" in policy else None
    return source


def rationed(seed):
    """``governed``, with a random mix of queues, degrading, guards by level and barring."""
    source, random = governed(seed), Random(f"rations {seed}")
    policy = source["policy"] | {"guards": {}, "barring": {}}
    for group in source["groups"]:
        queue = random.choice([{"wait_s": 0}, {"wait_s": 3}, {"mean_wait_s": 1, "places": 2}])
        level = str(group["level"])
        for table, odds, keys in (
            (group, 0.6, {"queue": queue}),
            (group, 0.4, {"min_rate_kbps": min(group["rate_kbps"]) * random.uniform(0.3, 1)}),
            (policy["guards"], 0.25, {level: random.choice(["20%", 300.5, {"lte": "5%"}])}),
            (
                policy["barring"],
                0.2,
                {level: {"factor": 0.5, "time_s": 0.5, "retry": seed % 3 > 0}},
            ),
        ):
            table |= keys if random.random() < odds else {}
    return source | {"policy": policy}


def fading(seed):
    """``rationed`` on the realistic radio, with a random mix of events, failures and procedures."""
    source, random = rationed(seed), Random(f"radio {seed}")
    for each in source["cells"]:
        del each["radius_m"]
        each.pop("channels", None)
        if each["tech"] == "wifi":
            each |= {"standard": random.choice(["802.11a", "802.11ax"]), "power_dbm": 30}
        else:
            each |= random.choice(
                [
                    {"bandwidth_mhz": 5, "sectors": 3, "tilt_deg": 12},
                    {"bandwidth_mhz": 3, "path_loss_model": "umi"},
                    {"tech": "nr", "bandwidth_mhz": 10, "carrier_mhz": 2000},
                ]
            )
    split = {each["id"] for each in source["cells"] if "sectors" in each}
    for event in source["events"]:
        for id in split & {event.get("cell"), *event.get("link", ())}:
            event |= {"cell": f"{id}a"} if "cell" in event else {"link": [f"{id}a", "hoe"]}
    source["policy"] |= {"reserved_units": "2%"} if "reserved_units" in source["policy"] else {}
    hoe, events = source["hoe"], [{"event": "A2", "threshold_dbm": -90}]
    events += [{"event": "B1", "tech": "wifi", "neighbour_dbm": -70, "time_to_trigger_ms": 100}]
    events += [{"event": "B2", "tech": "lte", "threshold_dbm": -76, "neighbour_dbm": -110}]
    hoe["procedure"] = random.choice(["daps", "break-before-make", "conditional", "conditional"])
    if hoe["procedure"] == "conditional" or random.random() < 0.5:
        hoe |= {"strategy": "a3", "initiator": "network", "hysteresis_db": random.choice([0, 2])}
        hoe["time_to_trigger_ms"] = random.choice([0, 40, 480])
    if random.random() < 0.8:
        source["measurement"] = {"events": random.sample(events, random.randint(0, 3))}
    if random.random() < 0.8:
        source["failure"] = {"t310_ms": random.choice([0, 200, 1000])}
        source["failure"] |= random.choice([{}, {"t304_ms": 200}, {"qout_db": -3, "qin_db": -1}])
    return source


def ideal(source):
    """The same scenario with ideal signalling, less the keys that need messages."""
    events = [event for event in source.get("events", ()) if "cell" in event]
    hoe = source.get("hoe", {}) | {"registration_s": 0}
    return source | {"signalling": {"model": "ideal"}, "events": events, "hoe": hoe}


def instant(source):
    """The same with messages that take next to no time, and an HOE that trusts no old news."""
    source = ideal(source)
    return source | {"signalling": {"delay_ms": 1e-4}, "hoe": source["hoe"] | {"stale_after_s": 0}}


def turbulent(seed, loss=0.0):
    """Small crowded cells, fast terminals, short calls and outages. All calls end by 20 s."""
    random = Random(seed)
    cells = []
    for i in range(random.randint(1, 5)):
        tech = random.choice(["lte", "wifi"])
        size = {"channels": random.randint(2, 12)} if tech == "lte" else {}
        place = random.uniform(-150, 150), random.uniform(-150, 150)
        cells.append(cell(f"c{i}", tech, *place, radius_m=random.uniform(100, 260), **size))
    groups = []
    for level in random.sample(range(1, 6), 3):
        group = {
            "id": f"g{level}",
            "level": level,
            "count": random.randint(3, 10),
            "rate_kbps": random.sample([32, 300, 700, 1200, 2000], 2),
            "area": [-260, -260, 260, 260] if random.random() < 0.5 else [-90, -90, 90, 90],
            "stop_s": 20,
        }
        if random.random() < 0.7:
            group["mobility"] = {
                "model": "random-waypoint",
                "speed_mps": [2, random.uniform(2, 60)],
            }
        if random.random() < 0.6:
            group["calls"] = {"rate_per_s": 2, "mean_hold_s": random.choice([0.2, 1, 4])}
        if random.random() < 0.5:
            group["retry_s"] = random.choice([0.3, 2])
        groups.append(group)
    events = []
    for _ in range(random.randint(0, 3)):
        id, at_s = random.choice(cells)["id"], random.uniform(0, 18)
        back_s = at_s + random.choice([0.02, 0.5, 5])
        events += [
            {"at_s": at_s, "cell": id, "state": "down"},
            {"at_s": back_s, "cell": id, "state": "up"},
        ]
    return scenario(
        cells,
        duration_s=random.choice([15, 26]),
        seed=seed,
        groups=groups,
        events=events,
        hoe={
            "solver": random.choice(["regret", "profit"]),
            "strategy": random.choice(["flowchart", "flowchart", "global"]),
            "desirability": random.choice(["efficiency", "normalized-profit"]),
            "stickiness": random.choice([0, 0.05]),
            "headroom_pct": random.choice([0, 10]),
        },
        policy={"preemption": random.random() < 0.75},
        signalling={"delay_ms": random.choice([0, 5, 30]), "loss": loss},
    )


def overrun(seed):
    """Fast, heavy calls on seven full cells, so that plans are overtaken in mid-handover."""
    random, source = Random(seed), deepcopy(SEVEN_CELLS)
    source |= {"seed": seed, "duration_s": 12, "warmup_s": 0}
    for group in source["groups"]:
        group["calls"] = {"rate_per_s": random.choice([4, 8]), "mean_hold_s": 4}
        group |= {"count": 25, "rate_kbps": random.choice([500, 1000])}
        group["mobility"]["speed_mps"] = 40
        group |= {"queue": {"wait_s": 1}} if random.random() < 0.15 else {}
        group |= {"min_rate_kbps": 200} if random.random() < 0.15 else {}
    hoe = source["hoe"]
    hoe["procedure"] = random.choice(["conditional"] * 4 + ["daps", "break-before-make"])
    hoe["time_to_trigger_ms"] = random.choice([0, 160])
    if hoe["procedure"] == "conditional":
        hoe |= {"prepare_db": random.choice([2, 8]), "prepared_cells": random.choice([1, 3])}
    source["policy"] = {"preemption": random.random() < 0.8}
    source["failure"] = random.choice([{}, {"t304_ms": 500}, {"t304_ms": 100}])
    return source
