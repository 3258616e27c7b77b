"""Putting report.html together."""

import base64
import gc
import json
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from mihlab.present import figures
from mihlab.present.report.coverage import coverage
from mihlab.present.report.series import TRACK, Series
from mihlab.present.report.signals import MAX_EVENTS, events
from mihlab.present.report.style import source, template
from mihlab.records.result import Result
from mihlab.scenario.model import Scenario

if TYPE_CHECKING:
    from mihlab.present.report.chart import Chart
    from networks.terrain.field import TerrainField

MAX_BYTES = 10_000_000

_MOST_LISTED = 100
_MOST_PACKED = MAX_BYTES - 1_500_000  # the rest is for code, tables and the lists above
_BARS = {
    "blocked_pct": "New calls blocked, %",
    "dropped_pct": "Admitted calls dropped, %",
    "failed_handovers_pct": "Handovers failed, %",
}
_SCRIPTS = ("base", "coverage", "map", "plots", "signals", "details", "sequence", "export", "main")


@contextmanager
def _no_collection() -> Iterator[None]:
    """The report makes a bounded number of objects, and each collection walks the whole run's."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


@_no_collection()
def write_report(
    path: Path, name: str, scenario: Scenario, result: Result, series: Series, traced: bool
) -> None:
    summary, messages = result.summary, None
    if traced:
        from mihlab.present.explain.setting import KEYS, Setting
        from mihlab.present.report.chart import chart  # it loads the protocol

        setting = Setting(scenario.model_dump(include=KEYS), summary["plugin"])
        messages = chart(path.with_name("trace.pb"), result, series.terminals, setting)
    packed, notes = _fitted(scenario, result, series, messages)
    if len(series.terminals) < len(result.terminals):
        counts = f"{len(series.terminals):,} of {len(result.terminals):,}"
        notes.insert(0, f"The map and the signals have {counts} terminals, from every group.")
    page = template(source("report.html")).render(
        name=name,
        scenario=scenario,
        summary=summary,
        ok=result.ok,
        terminals=len(result.terminals),
        expectations=sorted(summary["expectations"], key=lambda each: each["met"]),
        tables=figures.tables(summary) + figures.breakdowns(summary),
        bars=_bars(summary, series),
        capacity=figures.capacity(scenario.cells, result),
        capacity_terms=figures.CAPACITY,
        left_out=figures.left_out(summary),
        most_levels=figures.MAX_LEVELS,
        most=_MOST_LISTED,
        notes=notes,
        traced=traced,
        style=source("style.css") + source("charts.css"),
        script="\n".join(source(f"{script}.js") for script in _SCRIPTS),
        packed=packed,
    )
    path.write_bytes(page.encode())


def _bars(summary: dict[str, Any], series: Series) -> list[tuple[str, list[Any]]]:
    """Shares by level, each as its label, its band, its length and its text."""
    levels = list(summary["levels"].items())[::-1][: figures.MAX_LEVELS]
    return [
        (
            caption,
            [
                (
                    f"Level {k}",
                    series.tops.searchsorted(int(k)),
                    x[key] or 0,
                    figures.cell(x, key, ".1f"),
                )
                for k, x in levels
            ],
        )
        for key, caption in _BARS.items()
        if summary["total"][key]
    ]


def _fitted(
    scenario: Scenario, result: Result, series: Series, messages: "Chart | None"
) -> tuple[str, list[str]]:
    """The page's data within its size, and notes on what was left out."""
    every, notes = 1, list(messages.notes) if messages else []
    sequence = _packed(messages.data) if messages else ""
    if len(sequence) > _MOST_PACKED / 2:
        sequence, notes = "", ["The messages are too large to hold."]
    radio: dict[str, Any] = {}
    if series.signals:
        radio["events"], cut = events(result, series.terminals)
        radio["coverage"] = _coverage(scenario, series)
        notes += [f"A terminal's signals mark {MAX_EVENTS} handovers and failures at most."] * cut
    room = _MOST_PACKED - len(sequence)
    while len(world := _packed(_world(scenario, series, every) | radio)) > room:
        if every > len(series.samples) and radio:  # thinning has done all that it can
            radio = {}
            notes.append("The coverage, and the marks on the signals, are too large to hold.")
        every *= 2
    if series.signals and (stride := every * series.signals.stride) > 1:
        notes.insert(0, f"The signals keep one measurement in {stride}.")
    if (stride := every * series.stride) > 1:
        notes.insert(0, f"The series keep one sample in {stride}.")
    if len(series.levels) > len(series.tops):
        notes.append(f"Load counts levels {_bands(series)[0]} as one.")
    return f"{world} {sequence}", notes


def _coverage(scenario: Scenario, series: Series) -> dict[str, Any]:
    x, y, level = np.hstack([sample.tracks[:3] for sample in series.samples])
    visited = np.column_stack([x, y])[level > 0] / 100
    return coverage(scenario, cast("TerrainField", series.field), series.rows, visited)


def _packed(data: dict[str, Any]) -> str:
    """A tenth of the JSON's size, and no text in it can end its element."""
    text = json.dumps(data, separators=(",", ":"), allow_nan=False, check_circular=False)
    return base64.b64encode(zlib.compress(text.encode(), 4)).decode()


def _bands(series: Series) -> list[str]:
    lowest, (first, *rest) = series.levels[0], series.tops.tolist()
    return [f"{lowest} to {first}" if lowest < first else str(first), *map(str, rest)]


def _world(scenario: Scenario, series: Series, every: int) -> dict[str, Any]:
    samples = [*series.samples[:-1:every], series.samples[-1]]
    times, tracks, load, up = zip(*samples, strict=True)
    return {
        "duration": scenario.duration_s,
        "times": times,
        "terminals": series.terminals,
        "bands": _bands(series),
        "tops": series.tops.tolist(),
        "cells": [
            {
                "id": cell.id,
                "tech": cell.tech,
                "position": cell.position,
                "radius": cell.radius_m,
                "bounded": cell.bounded or not scenario.realistic,
                "tier": cell.tier,
                "azimuth": cell.azimuth_deg,
                "blocks": cell.channels,
                "capacity": cell.capacity_units,
            }
            for cell in series.cells
        ],
        "tracks": dict(zip(TRACK, _changes(tracks), strict=True)),
        "load": _changes(load),
        "up": _changes(up),
        "wrap": scenario.radio.wrap_m,
        "heard": _heard(scenario, series, every),
    }


def _heard(scenario: Scenario, series: Series, every: int) -> dict[str, Any] | None:
    if not series.signals or not series.signals.samples:
        return None
    times, columns = zip(*series.signals.samples[::every], strict=True)
    quantities = {"Wi-Fi RSSI" if cell.tech == "wifi" else "RSRP" for cell in series.cells}
    return {
        "times": times,
        "columns": _changes(columns),
        "quantity": " or ".join(sorted(quantities)),
        "filtered": bool(scenario.measurement),
        "qout": scenario.failure and scenario.failure.qout_db,
    }


def _changes(samples: tuple[Any, ...]) -> Any:
    """With time as the last axis, and as differences, which are short and pack well."""
    return np.diff(np.stack(samples, axis=-1).astype(np.int64), prepend=0).tolist()
