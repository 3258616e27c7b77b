"""Putting report.html together."""

import base64
import gc
import json
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mihlab.present import figures
from mihlab.present.report.series import TRACK, Series
from mihlab.present.report.style import source, template
from mihlab.records.result import Result
from mihlab.scenario.model import Scenario

if TYPE_CHECKING:
    from mihlab.present.report.chart import Chart

MAX_BYTES = 10_000_000

_MOST_LISTED = 100
_MOST_PACKED = MAX_BYTES - 1_500_000  # the rest is for code, tables and the lists above
_SCRIPTS = ("base", "map", "plots", "details", "sequence", "export", "main")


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
    packed, notes = _fitted(scenario, series, messages)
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


def _fitted(scenario: Scenario, series: Series, messages: "Chart | None") -> tuple[str, list[str]]:
    """The page's data within its size, and notes on what was left out."""
    every, notes = 1, list(messages.notes) if messages else []
    sequence = _packed(messages.data) if messages else ""
    if len(sequence) > _MOST_PACKED / 2:
        sequence, notes = "", ["The messages are too large to hold."]
    while len(world := _packed(_world(scenario, series, every))) > _MOST_PACKED - len(sequence):
        every *= 2
    if (stride := every * series.stride) > 1:
        notes.insert(0, f"The series keep one sample in {stride}.")
    if len(series.levels) > len(series.tops):
        notes.append(f"Load counts levels {_bands(series)[0]} as one.")
    return f"{world} {sequence}", notes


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
                "capacity": cell.capacity_units,
            }
            for cell in series.cells
        ],
        "tracks": dict(zip(TRACK, _changes(tracks), strict=True)),
        "load": _changes(load),
        "up": _changes(up),
    }


def _changes(samples: tuple[Any, ...]) -> Any:
    """With time as the last axis, and as differences, which are short and pack well."""
    return np.diff(np.stack(samples, axis=-1).astype(np.int64), prepend=0).tolist()
