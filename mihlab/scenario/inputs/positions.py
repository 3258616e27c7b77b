"""A CSV file of positions: a column each for terminal, time and place."""

import re

from mihlab.scenario.inputs.sheet import POSITIONS, Sheet
from mihlab.scenario.inputs.source import Source
from mihlab.scenario.inputs.tracks import Collector, Options, Trace
from mihlab.scenario.inputs.values import BadValue, clock, date, quoted

_OWNERS = "terminal", "node", "vehicle", "user", "ue", "mt", "device", "track", "person"
_ROLES = {
    "id": ("id", "name", *_OWNERS, *(f"{owner}id" for owner in _OWNERS)),
    "time": ("t", "time", "timestamp", "datetime", "seconds", "timestep", "timesteptime"),
    **POSITIONS,
}
_NO_ID = re.compile("z|alt|ele|height|speed|heading|bearing|course|angle|accuracy", re.IGNORECASE)
_FEW_DAYS = 10
_UNIX_S, _UNIX_MS = 1e8, 1e11
_SERIAL_DAY = re.compile(r"[345]\d{4}[.,]\d{5,}")
"""A date of our time, as a spreadsheet holds it."""


def read(source: Source, options: Options) -> Trace:
    sheet, points = Sheet(source, options, _ROLES), Collector(source, options)
    _ask_for_columns(sheet, dict(options.columns))
    across, up, coordinates = sheet.axes
    first, days, serial = "", set[int](), 0
    for line, row in sheet.rows():
        try:
            if "".join(row).strip() == sheet.text(row, "time"):
                continue  # an empty timestep, as SUMO's converter writes it
            time, kind = _time(sheet, row)
            if kind != (first := first or kind):
                text = f"the time {quoted(sheet.text(row, 'time'))} is {kind}, but the first is"
                raise BadValue(f"{text} {first}. Write all times in one way.")
            if len(days) < _FEW_DAYS:
                days.add(int(time))
                serial = serial or (line if _SERIAL_DAY.fullmatch(sheet.text(row, "time")) else 0)
            points.dated = kind != "a plain time"
            if not (name := sheet.name(row) if "id" in sheet.at else "1"):
                raise BadValue("the terminal's id is missing. Add it.")
            points.add(name, name, time, sheet.number(row, across), sheet.number(row, up), line)
        except BadValue as error:
            raise source.error(str(error), line) from None
    if serial and len(days) < _FEW_DAYS and max(days) - min(days) < _FEW_DAYS:
        mend = "Format the column like 2024-05-31 08:00:00, and save it again."
        raise source.error(f"the times look like a spreadsheet's day numbers. {mend}", serial)
    return points.finish("CSV", coordinates, stay=1, jumps=False)


def _ask_for_columns(sheet: Sheet, chosen: dict[str, str | int]) -> None:
    if "time" not in sheet.at:
        raise sheet.source.error('which column has the time? Add columns = { time = "NAME" }.')
    others = [name for name in sheet.unused if not _NO_ID.match(name.strip())]
    if "id" not in sheet.at.keys() | chosen.keys() and (others or not any(sheet.header)):
        example = quoted(others[0].strip()) if others else "1"
        mend = f'Add columns = {{ id = {example} }}, or id = "" if it is all one track.'
        raise sheet.source.error(f"which column names the terminal? {mend}")


def _time(sheet: Sheet, row: list[str]) -> tuple[float, str]:
    text = sheet.text(row, "time")
    if (seconds := clock(text)) is not None:
        return seconds, "a plain time"
    if ":" in text or "/" in text:
        seconds, zoned = date(text)
        return seconds, "a date with a zone" if zoned else "a date without a zone"
    if (seconds := sheet.number(row, "time")) >= _UNIX_MS:
        return seconds / 1000, "Unix time in milliseconds"
    return seconds, "Unix time" if seconds >= _UNIX_S else "a plain time"
