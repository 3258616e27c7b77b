"""Turning ``[[layouts]]`` into cells."""

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from pydantic import ValidationError

from mihlab.scenario import cell_list
from mihlab.scenario.cell_list import CellList, Filter, Site
from mihlab.scenario.cells import CellTable
from mihlab.scenario.datafile import DataFile
from mihlab.scenario.faults import Fault, Place, first_fault, missing, only, show
from mihlab.scenario.inputs import shapes
from mihlab.scenario.inputs.projection import east_of, project
from mihlab.scenario.inputs.source import Source
from mihlab.scenario.layouts import CELL_KEYS, Layout
from mihlab.scenario.model import Scenario
from mihlab.scenario.table import MAX_CELLS
from mihlab.support.streams import stream

_FILE_KEYS = "file", "box", "area", "radios", "operators", *DataFile.model_fields


def add_cells(scenario: Scenario, layout: Layout, sites: Iterator[Site], place: Place) -> int:
    """Add a cell for each site, and return how many. The layout's keys beat the site's own."""
    room = MAX_CELLS - len(scenario.cells)
    found = list(itertools.islice(sites, room + 1))
    if len(found) > room:
        raise Fault(place, f"that makes over {MAX_CELLS:,} cells. Use a smaller layout.")
    shared = layout.model_dump(include=set(CELL_KEYS), exclude_none=True)
    taken = {cell.id for cell in scenario.cells}
    for number, (line, own) in enumerate(found, 1):
        try:
            cell = _cell({"id": f"{layout.id}-{number}"} | own | shared, taken)
        except Fault as fault:
            key = str(fault.place[0])
            if key in shared or not (line and any(key in keys for _, keys in found)):
                raise Fault(place if key == "position" else (*place, key), fault.text) from None
            raise Fault((*place, "file"), f"{layout.file}:{line}: {key}: {fault.text}") from None
        scenario.cells.append(cell)
        taken.add(cell.id)
    return len(found)


def split_sectors(scenario: Scenario) -> None:
    """Three sectors make ``bs1a``, ``bs1b`` and ``bs1c`` of ``bs1``, and ``mast-a`` of ``mast``."""
    taken, cells = {cell.id for cell in scenario.cells}, []
    for i, site in enumerate(scenario.cells):
        if (count := site.sectors or 1) == 1:
            cells.append(site)
            continue
        for k, letter in enumerate("abc"[:count]):
            if (id := f"{site.id}{'-' * site.id[-1].isalpha()}{letter}") in taken or len(id) > 40:
                cause = "is too long" if len(id) > 40 else "is already the id of a cell"
                raise Fault(("cells", i, "id"), f"its sector {show(id)} {cause}. Choose another.")
            bearing = ((site.azimuth_deg or 0) + 360 * k / count) % 360
            cells.append(
                site.model_copy(update={"id": id, "sectors": None, "azimuth_deg": bearing})
            )
    if len(cells) > MAX_CELLS:
        raise Fault(("cells",), f"the sectors make over {MAX_CELLS:,} cells. Use fewer sites.")
    scenario.cells = cells


def wrap(scenario: Scenario, layout: Layout, place: Place) -> None:
    """Copies of the rings tile the plane."""
    assert layout.rings is not None and layout.spacing_m
    x, y = 1.5 * layout.rings + 1, math.sqrt(3) / 2 * layout.rings
    wrap_m = [round(each * layout.spacing_m, 6) for each in (x, y)]
    if scenario.radio.wrap_m not in (None, wrap_m):
        text = "the plane wraps in another way already. Remove it here: all cells wrap alike."
        raise Fault((*place, "wrap_around"), text)
    scenario.radio = scenario.radio.model_copy(update={"wrap_m": wrap_m})


def _cell(keys: dict[str, Any], taken: set[str]) -> CellTable:
    try:
        cell = CellTable.model_validate(keys)
    except ValidationError as error:
        raise first_fault(error) from None
    if cell.id in taken:
        raise Fault(("id",), f"{show(cell.id)} is already the id of a cell. Choose another.")
    return cell


def shaped(layout: Layout, seed: int, place: Place) -> Iterator[Site]:
    if layout.shape == "random":
        _takes(layout, place, "area", "count")
        assert layout.area and layout.count
        sites = shapes.scattered(layout.area, layout.count, stream(seed, "layout", layout.id))
    elif layout.shape == "hexagonal" and layout.area is None:
        if layout.rings is None:
            raise Fault(place, "it has no size. Add rings = 2, or area = [x0, y0, x1, y1].")
        layout.position = layout.position or [0.0, 0.0]
        layout.wrap_around = bool(layout.wrap_around)
        _takes(layout, place, "rings", "spacing_m", "position", "wrap_around")
        assert layout.spacing_m
        sites = shapes.rings(layout.rings, layout.spacing_m, layout.position)
    else:
        _takes(layout, place, "area", "spacing_m")
        assert layout.area and layout.spacing_m
        fill = shapes.grid if layout.shape == "grid" else shapes.hexagonal
        sites = fill(layout.area, layout.spacing_m)
    return ((0, {"position": [round(x, 6) + 0.0, round(y, 6) + 0.0]}) for x, y in sites)


def read(layout: Layout, source: Source, place: Place) -> CellList:
    only(layout, ("id", *_FILE_KEYS, *CELL_KEYS), place, "a file of cells")
    box, area = layout.box, _area(layout, place)
    if box and area:
        raise Fault((*place, "area"), "the layout also has a box. Keep one of the two.")
    if box and box.south > box.north:
        raise Fault((*place, "box"), "south is above north. Swap them.")
    if box and (box.east - box.west) % 360 > 180:  # a box may cross the date line
        raise Fault((*place, "box"), "west is east of east. Swap them, or use a smaller box.")
    operators = []
    for operator in layout.operators or ():
        if not (found := re.fullmatch(r"([0-9]{1,3})-([0-9]{1,5})", operator)):
            text = f'{show(operator)} is not MCC-MNC. Write it like "262-01".'
            raise Fault((*place, "operators"), text)
        operators.append(f"{int(found[1])}-{int(found[2])}")
    bounds = (box.west, box.south, box.east, box.north) if box else area
    wanted = Filter(bounds, bool(box), tuple(layout.radios or ["LTE"]), tuple(operators))
    cells = cell_list.read(source, layout.options(), wanted)
    if not cells.opencellid:
        allowed = {"id", *_FILE_KEYS, *CELL_KEYS} - {"radios", "operators"}
        only(layout, allowed, place, "a list that is not from OpenCelliD")
    return cells


def listed(cells: CellList, origin: Sequence[float] | None) -> Iterator[Site]:
    positions = project(origin, cells.positions) if origin and cells.in_degrees else cells.positions
    for (line, keys), position in zip(cells.cells, positions.tolist(), strict=True):
        yield line, keys | {"position": position}


def centre(layout: Layout, cells: CellList) -> list[float]:
    """The latitude and longitude in the middle of its box, or else of its cells."""
    box = layout.box
    lon, lat = np.array(
        [[box.west, box.south], [box.east, box.north]] if box else cells.positions
    ).T
    east = east_of(lon[0], lon)
    middle = east_of(0, lon[0] + (east.min() + east.max()) / 2)
    return [round(float(lat.min() + lat.max()) / 2, 6), round(float(middle), 6)]


def _takes(layout: Layout, place: Place, *keys: str) -> None:
    for key in keys:
        if getattr(layout, key) is None:
            raise missing((*place, key))
    kind = f"a {layout.shape} layout with {' and '.join(keys[:2])}"
    only(layout, ("id", "shape", *keys, *CELL_KEYS), place, kind)
    _area(layout, place)


def _area(layout: Layout, place: Place) -> tuple[float, ...] | None:
    if not (area := layout.area):
        return None
    if area[0] > area[2] or area[1] > area[3]:
        raise Fault((*place, "area"), "the corners are out of order. Write the lesser x, y first.")
    return tuple(area)
