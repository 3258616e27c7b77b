"""Cells from an OpenCelliD export or a plain CSV file, filtered while it streams."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, get_args

import numpy as np

from mihlab.scenario.cells import CellTable
from mihlab.scenario.inputs.coordinates import QUESTION, could_be_degrees, in_order
from mihlab.scenario.inputs.sheet import POSITIONS, Sheet
from mihlab.scenario.inputs.source import Source
from mihlab.scenario.inputs.tracks import Options
from mihlab.scenario.inputs.values import BadValue, is_blank, quoted
from mihlab.scenario.layouts import CELL_KEYS, Radio
from mihlab.scenario.table import MAX_CELLS
from networks.radio import Floats

Site = tuple[int, dict[str, Any]]
"""A cell's line in its file, or 0, and its keys."""

_IDENTITY = "mcc", "net", "area", "cell"
_OPENCELLID = ["radio", *_IDENTITY, "unit", "lon", "lat", "range"]
"""Its first columns."""
_ROLES = {
    "id": ("id", "name", "cellid", "site", "siteid"),
    **POSITIONS,
    **{key: (key.replace("_", ""),) for key in CELL_KEYS},
    **{key: (key,) for key in _IDENTITY},
} | {"tech": ("tech", "technology", "radio", "type"), "radius_m": ("radius", "range")}
_API_ROLES = _ROLES | {"net": ("mnc",), "area": ("lac",), "cell": ("cellid",)}
"""OpenCelliD's API has other headers than its downloads."""
_API_WORDS = {"radio", "mcc", "mnc", "lac", "cellid", "samples"}
_TECHS = {"wlan": "wifi", "4g": "lte", "4glte": "lte", "5g": "nr", "5gnr": "nr"}
_TECHS |= {tech: tech for tech in _TECHS.values()}


@dataclass(frozen=True)
class Filter:
    bounds: tuple[float, ...] | None
    """West, south, east and north; or the corners of an area in metres."""
    in_degrees: bool
    radios: tuple[str, ...]
    operators: tuple[str, ...]

    def holds(self, x: float, y: float) -> bool:
        if not self.bounds:
            return True
        x0, y0, x1, y1 = self.bounds
        return y0 <= y <= y1 and (x0 <= x <= x1 if x0 <= x1 else not x1 < x < x0)


@dataclass(frozen=True, eq=False)
class CellList:
    opencellid: bool
    in_degrees: bool
    positions: Floats
    cells: list[Site]
    notes: list[str]


def read(source: Source, options: Options, wanted: Filter) -> CellList:
    return _read(source, source.sha256, options, wanted)


@lru_cache(maxsize=4)
def _read(source: Source, sha256: str, options: Options, wanted: Filter) -> CellList:
    sheet = Sheet(source, options, _ROLES, _implied)
    if _API_WORDS.issubset(sheet.words):
        sheet = Sheet(source, options, _API_ROLES)
    opencellid = {"tech", *_IDENTITY} <= sheet.at.keys()
    coordinates = sheet.axes[2]
    if wanted.in_degrees and not coordinates:
        raise source.error(QUESTION)
    if wanted.bounds and coordinates and wanted.in_degrees == (coordinates == "metres"):
        unit, key = ("metres", "area") if wanted.in_degrees else ("degrees", "box")
        raise source.error(f"its positions are in {unit}. Choose its cells with {key}.")
    cells, places, skipped = _select(sheet, wanted, opencellid)
    notes = [f"{count:,} {reason}" for reason, count in skipped.items()]
    if not cells:
        mend = f"Left out: {', '.join(notes)}. Widen the choice." if notes else "Name another."
        raise source.error(f"it gives no cell. {mend}")
    table = np.array(places)
    if not coordinates and could_be_degrees(table[:, :2]):
        raise source.error(QUESTION)
    positions = in_order(source, table[:, :2], table[:, 2], coordinates or "metres")
    notes = [f"left out {note}" for note in notes] + _notes(sheet, cells, opencellid)
    return CellList(opencellid, coordinates not in (None, "metres"), positions, cells, notes)


def _select(
    sheet: Sheet, wanted: Filter, opencellid: bool
) -> tuple[list[Site], list[tuple[float, float, int]], Counter[str]]:
    """The cells, their positions with their lines, and how many were left out for each reason."""
    across, up, coordinates = sheet.axes
    cells: list[Site] = []
    places, skipped = [], Counter[str]()
    for line, row in sheet.rows():
        try:
            if opencellid and (reason := _unwanted(sheet, row, wanted)):
                skipped[reason] += 1
                continue
            x, y = sheet.number(row, across), sheet.number(row, up)
            if not (wanted.holds(y, x) if coordinates == "lat-lon" else wanted.holds(x, y)):
                skipped[f"outside the {'box' if wanted.in_degrees else 'area'}"] += 1
                continue
            if len(cells) == MAX_CELLS:
                key = "area" if across == "x" else "box = { south, west, north, east }"
                raise BadValue(f"that makes over {MAX_CELLS:,} cells. Choose fewer with {key}.")
            cells.append((line, (_exported if opencellid else _plain)(sheet, row)))
            places.append((x, y, line))
        except BadValue as error:
            raise sheet.source.error(str(error), line) from None
    return cells, places, skipped


def _implied(row: list[str]) -> list[str]:
    headless = len(row) >= len(_OPENCELLID) and row[0].strip().upper() in get_args(Radio)
    return _OPENCELLID if headless else []


def _unwanted(sheet: Sheet, row: list[str], wanted: Filter) -> str:
    if (radio := sheet.text(row, "tech").upper()) not in wanted.radios:
        if not (radio.isascii() and radio.isalnum()):
            raise BadValue("the radio is missing or garbled. Write one such as LTE.")
        return "of other radios"
    if wanted.operators:
        operator = "-".join(f"{sheet.number(row, role):.0f}" for role in ("mcc", "net"))
        return "" if operator in wanted.operators else "of other operators"
    return ""


def _exported(sheet: Sheet, row: list[str]) -> dict[str, Any]:
    parts = [f"{sheet.number(row, role):.0f}" for role in _IDENTITY]
    keys: dict[str, Any] = {
        "id": "-".join([sheet.text(row, "tech").lower(), *parts]),
        "tech": "nr" if sheet.text(row, "tech").upper() == "NR" else "lte",
    }
    # A cell that was heard only once has a range of 0.
    if _is_given(sheet, row, "radius_m") and 1 < (reach := sheet.number(row, "radius_m")) <= 1e6:
        keys["radius_m"] = reach
    return keys


def _plain(sheet: Sheet, row: list[str]) -> dict[str, Any]:
    keys = {key: _value(sheet, row, key) for key in CELL_KEYS if _is_given(sheet, row, key)}
    if name := sheet.name(row) or sheet.text(row, "cell"):
        name = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
        keys["id"] = re.sub(r"[^A-Za-z0-9_.@-]+", "_", name).lstrip("_.@-")
    return {key: value for key, value in keys.items() if value != ""}


def _is_given(sheet: Sheet, row: list[str], key: str) -> bool:
    return key in sheet.at and not is_blank(sheet.text(row, key))


def _value(sheet: Sheet, row: list[str], key: str) -> Any:
    """A field has no type of its own, so it takes the one that its key accepts."""
    text = sheet.text(row, key)
    if key == "tech":
        return _TECHS.get(re.sub(r"[-_ ]", "", text.lower()), text.lower())
    kinds = _kinds(CellTable.model_fields[key].annotation)
    if bool in kinds:
        return {"true": True, "false": False}.get(text.lower(), text)
    if str in kinds or not kinds & {int, float}:
        return text if str in kinds else text.lower().replace(",", ".")  # as in 36,814
    value = sheet.number(row, key)
    return int(value) if value.is_integer() else value


def _kinds(annotation: Any) -> set[type]:
    inner = [_kinds(each) for each in get_args(annotation)]
    return set().union(*inner, [annotation] if isinstance(annotation, type) else [])


def _notes(sheet: Sheet, cells: list[Site], opencellid: bool) -> list[str]:
    if opencellid:
        count = sum("radius_m" not in keys for _, keys in cells)
        return [f"{count:,} with no usable range"] if count else []
    names = ", ".join(quoted(name.strip()) for name in sheet.unused[:10])
    return [f"columns not used: {names}"] if names else []
