"""Reading the files that a scenario names, and turning its layouts into cells."""

import dataclasses
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from mihlab.scenario import sites
from mihlab.scenario.callers import Group
from mihlab.scenario.cell_list import CellList
from mihlab.scenario.faults import Fault, Place, missing, only, show
from mihlab.scenario.inputs import traces
from mihlab.scenario.inputs.projection import project
from mihlab.scenario.inputs.source import Source
from mihlab.scenario.inputs.tracks import Trace
from mihlab.scenario.layouts import Layout
from mihlab.scenario.mobility import MODELS, Mobility
from mihlab.scenario.model import Scenario
from mihlab.support.errors import InputError
from terminals.street_grid import blocks_in


def resolve(scenario: Scenario, folder: Path) -> None:
    """Afterwards every cell is listed, and every group has its count. Raises ``Fault``."""
    if not scenario.cells and not scenario.layouts:
        if "cells" in scenario.model_fields_set:
            raise Fault(("cells",), "the list is empty. Add at least one entry.")
        raise missing(("cells",))
    if (origin := scenario.origin) and (abs(origin[0]) > 90 or abs(origin[1]) > 180):
        text = f"{show(origin)} is not on Earth. Write [latitude, longitude], in degrees."
        raise Fault(("origin",), text)
    lists = [_cell_list(x, folder, ("layouts", i)) for i, x in enumerate(scenario.layouts)]
    moves = [_trace(x, scenario, folder, ("groups", i)) for i, x in enumerate(scenario.groups)]
    scenario.origin = origin or _origin(scenario, lists, [trace for trace in moves if trace])
    for i, (layout, cells) in enumerate(zip(scenario.layouts, lists, strict=True)):
        _lay_out(scenario, layout, cells, ("layouts", i))
    sites.split_sectors(scenario)
    for group, trace in zip(scenario.groups, moves, strict=True):
        if group.mobility and trace:
            group.mobility.hold(_in_metres(trace, scenario.origin))


@contextmanager
def _opened(name: str, folder: Path, place: Place) -> Iterator[Source]:
    try:
        yield Source(folder / os.path.expanduser(name), name)  # noqa: PTH111  (it never raises)
    except InputError as error:
        raise Fault(place, str(error)) from None


def _cell_list(layout: Layout, folder: Path, place: Place) -> CellList | None:
    if layout.file is None:
        if not layout.shape:
            raise missing((*place, "shape"))
        return None
    with _opened(layout.file, folder, (*place, "file")) as source:
        return sites.read(layout, source, place)


def _lay_out(scenario: Scenario, layout: Layout, cells: CellList | None, place: Place) -> None:
    if cells:
        found = sites.listed(cells, scenario.origin)
        form = "OpenCelliD" if cells.opencellid else "CSV"
        words = [f"{form} in {'degrees' if cells.in_degrees else 'metres'}", *cells.notes]
    else:
        found, words = sites.shaped(layout, scenario.seed, place), [str(layout.shape)]
    count = sites.add_cells(scenario, layout, found, place)
    if layout.wrap_around:
        sites.wrap(scenario, layout, place)
        words.append("wrapped around")
    count = sum(cell.sectors or 1 for cell in scenario.cells[len(scenario.cells) - count :])
    layout.record(f"{count:,} cell{'s' * (count != 1)}, {'; '.join(words)}")


def _origin(
    scenario: Scenario, lists: list[CellList | None], moves: list[Trace]
) -> list[float] | None:
    """The middle of the first cell list in degrees, or else the first such trace's start."""
    listed = {cells.in_degrees for cells in lists if cells}
    traced = {trace.in_degrees for trace in moves}
    if listed and len(listed | traced) == 2:
        text = "one file is in metres, and another in degrees. Where on Earth is x = 0, y = 0?"
        raise Fault(("origin",), f"{text} Add origin = [latitude, longitude].")
    for layout, cells in zip(scenario.layouts, lists, strict=True):
        if cells and cells.in_degrees:
            return sites.centre(layout, cells)
    return next(([trace.first[1], trace.first[0]] for trace in moves if trace.in_degrees), None)


def _trace(group: Group, scenario: Scenario, folder: Path, place: Place) -> Trace | None:
    mobility, given = group.mobility, group.model_fields_set
    if not mobility or mobility.trace is None:
        for key in ("count", "area"):
            if key not in given:
                raise missing((*place, key))
        if mobility:
            _model(group, mobility, (*place, "mobility"))
        return None
    if group.area:
        raise Fault((*place, "area"), "the trace says where the members are. Remove it.")
    with _opened(mobility.trace, folder, (*place, "mobility", "trace")) as source:
        trace = _read(mobility, source, folder, scenario.duration_s, (*place, "mobility"))
    if "count" not in given:
        group.count = len(trace.tracks)
    elif group.count > len(trace.tracks):
        text = f"the trace has tracks for only {len(trace.tracks):,}. Remove it, to use them all."
        raise Fault((*place, "count"), text)
    return dataclasses.replace(trace, tracks=trace.tracks[: group.count])


def _read(
    mobility: Mobility, source: Source, folder: Path, duration_s: float, place: Place
) -> Trace:
    """Afterwards the keys name this very file, from any folder."""
    slowest, fastest = mobility.speed_mps or (None, None)
    options = dataclasses.replace(
        mobility.options(),
        from_s=mobility.from_s or 0.0,
        duration_s=duration_s,
        speed_mps=slowest,
        time_format=mobility.time_format,
    )
    format = traces.format_of(source, options)
    only(mobility, ("trace", "from_s", "sha256", *traces.KEYS[format]), place, f"{format} traces")
    if slowest != fastest or (slowest is not None and slowest < 0.001):
        raise Fault((*place, "speed_mps"), "a track needs one speed. Write a number above 0.")
    if mobility.activity is not None:
        with _opened(mobility.activity, folder, (*place, "activity")) as activity:
            _ = activity.head
            options = dataclasses.replace(options, activity=activity)
            mobility.activity = _full_path(activity)
    sha256 = traces.checksum(source, options)
    if mobility.sha256 not in (None, sha256):
        text = "the trace has changed since this was written. Restore it, or remove this key."
        raise Fault((*place, "sha256"), text)
    trace = traces.read(source, format, options)
    mobility.trace, mobility.sha256 = _full_path(source), sha256
    return trace


def _full_path(source: Source) -> str:
    path = str(source.path.resolve())
    if path != path.encode(errors="replace").decode():
        raise source.error("its folder's name is not UTF-8 text. Rename the folder.")
    return path


def _in_metres(trace: Trace, origin: Sequence[float] | None) -> Trace:
    if not (origin and trace.in_degrees and trace.tracks):
        return trace
    points = np.concatenate([track.points for track in trace.tracks])
    points[:, 1:] = project(origin, points[:, 1:])
    parts = np.split(points, np.cumsum([len(track.points) for track in trace.tracks])[:-1])
    tracks = [dataclasses.replace(t, points=p) for t, p in zip(trace.tracks, parts, strict=True)]
    return dataclasses.replace(trace, tracks=tracks)


def _model(group: Group, mobility: Mobility, place: Place) -> None:
    """Check its keys, and fill in their defaults."""
    if not mobility.model or not mobility.speed_mps:
        raise missing((*place, "speed_mps" if mobility.model else "model"))
    defaults = MODELS[mobility.model]
    only(mobility, ("model", "speed_mps", *defaults), place, f"the {mobility.model} model")
    for key, default in defaults.items():
        if getattr(mobility, key) is None:
            setattr(mobility, key, default)
    x0, y0, x1, y1 = group.area or (0, 0, 0, 0)
    if mobility.block_m and blocks_in((x0, y0, x1, y1), mobility.block_m) == (0, 0):
        text = "the group's area is smaller than one block. Use shorter blocks, or a larger area."
        raise Fault((*place, "block_m"), text)
