"""Metrics, keys and values in plain words."""

from typing import Any

from mihlab.experiments.compare.grid import Axis, Grid, Point
from mihlab.experiments.compare.metrics import TOTAL, is_count, parse, unit_of
from mihlab.experiments.compare.question import Requirement
from mihlab.support.textfile import printable

_METRICS = {
    **{name: f"{name} calls" for name in ("blocked", "dropped", "lost", "preempted", "abandoned")},
    **{name: f"{name} calls" for name in ("answered", "admitted", "held", "completed", "active")},
    "first_try_blocked": "blocked first tries",
    "waited": "calls that waited",
    "degraded": "time degraded",
    "mean_barred": "mean time barred",
    "blocked_rate": "blocked traffic",
    "latency": "handover latency",
    "max_latency": "longest handover latency",
    "max_interruption": "longest interruption",
    "max_wait": "longest wait",
    "failures": "radio link failures",
    "too_late": "failures from too late a handover",
    "too_early": "failures from too early a handover",
    "wrong_cell": "failures from a handover to the wrong cell",
    "coverage_holes": "failures in coverage holes",
    "ping_pongs": "ping-pongs",
    "hoe.prepared": "units held by preparations",
    "profit": "profit per kbps",
    "delay": "packet delay",
    "hoe.decisions": "decisions",
    "hoe.solver_calls": "solver calls",
    "energy.mean_power": "mean power",
    "energy.mean_cells_asleep": "mean cells asleep",
}
_KEYS = {"calls.rate": "call rate", "calls.mean_hold": "mean holding time", "count": "terminals"}
_BY_LEVEL = ("guards", "cap_units", "barring")
_LISTS = ("groups", "terminals", "cells", "layouts")
_INNER = ("calls", "queue", "mobility", "traffic", "battery")


def metric(name: str) -> str:
    """Without its level, group or window."""
    stem = unit_of(parse(name).metric)[0]
    kind, _, rest = stem.partition(".")
    if kind == "final":
        return f"{metric(rest)} at the end"
    if kind.endswith("_by"):
        return f"calls {_spaced(kind)} {rest}"
    return _METRICS.get(stem) or _spaced(stem)


def scope(name: str) -> str:
    window, whose, _ = parse(name)
    kind, _, id = whose.partition(".")
    words = "all levels" if whose == TOTAL else f"{kind[:-1]} {id}".strip()
    return f"{words} in window {window}" if window else words


def subject(name: str) -> str:
    window, whose, _ = parse(name)
    return (
        f"{metric(name)} of {scope(name)}" if window or whose not in ("", TOTAL) else metric(name)
    )


def axis(words: str, name: str) -> str:
    unit = "per run" if is_count(name) else unit_of(name)[1]
    return title(f"{words} ({unit})" if unit else words)


def amount(number: str, name: str) -> str:
    return f"{number} {unit_of(name)[1]}".rstrip()


def limit(requirement: Requirement) -> str:
    number = amount(f"{requirement.limit:,.10g}", requirement.metric)
    return f"at {'most' if requirement.sign > 0 else 'least'} {number}"


def key(varied: Axis) -> tuple[str, str]:
    """A ``--vary`` and its unit."""
    stem, unit = unit_of(varied.keys[0])
    parts, owner = stem.split("."), ""
    if parts[0] in _LISTS and parts[2:]:
        own = next((i for i in range(2, len(parts)) if parts[i] in _INNER), len(parts) - 1)
        owner, parts = f" of {'.'.join(parts[1:own])}", parts[own:]
    elif parts[0] in ("policy", "hoe") and parts[1:]:
        parts = parts[1:]
    if parts[0] in _BY_LEVEL and parts[1:] and parts[1].isdigit():
        owner, parts = f" of level {parts[1]}", [parts[0], *parts[2:]]
    words = _KEYS.get(stem := ".".join(parts)) or _spaced(stem)
    more = f" and {len(varied.keys) - 1} more" if varied.keys[1:] else ""
    return words + owner + more, unit


def value(varied: Axis, position: int) -> str:
    each = [_plain(one.data) for one in varied.positions[position]]
    return each[0] if len(set(each)) == 1 else " / ".join(each)


def point(grid: Grid, at: Point, without: int | None = None) -> str:
    """A variant goes by its name alone."""
    parts = []
    for i, varied in enumerate(grid.axes):
        if i != without:
            (words, unit), own = key(varied), value(varied, at[i])
            named = varied.keys == ("variant",)
            parts.append(own if named else f"{title(words)}: {own} {unit}".rstrip())
    return "; ".join(parts)


def title(words: str) -> str:
    return words[:1].upper() + words[1:]


def _plain(data: Any) -> str:
    if isinstance(data, dict):
        entries = ((*unit_of(name), _plain(entry)) for name, entry in data.items())
        pairs = (f"{_spaced(name)}: {text} {unit}".rstrip() for name, unit, text in entries)
        return printable(", ".join(pairs)) or "none"
    if isinstance(data, list):
        each = (f"({_plain(x)})" if isinstance(x, list | dict) else _plain(x) for x in data)
        return ", ".join(each) or "none"
    return ("on" if data else "off") if isinstance(data, bool) else printable(str(data))


def _spaced(name: str) -> str:
    return name.replace("_", " ").replace(".", " ")
