"""Which column of a CSV trace names the terminal, if any does."""

import itertools
import re

from mihlab.scenario.inputs.sheet import Sheet
from mihlab.scenario.inputs.values import quoted

_OWNERS = "terminal", "node", "vehicle", "user", "ue", "mt", "device", "track", "person"
HEADERS = ("id", "name", *_OWNERS, *(f"{owner}id" for owner in _OWNERS))

_JOURNEYS = re.compile("(traj|trajectory|trip)(id)?")
_MEASURED = re.compile(
    "z|alt|ele|height|speed|heading|bearing|course|angle|accuracy|[hvp]dop|sat|battery"
    "|(serving)?(cell|pci|enb|gnb|rsrp|rsrq|rssi|sinr|snr|cqi|signal|(e|nr)?arfcn|b?ssid)"
    "|(ci|cid|eci|cgi|lac|tac|mcc|mnc|band|rat|tech|operator|operatorname|networkmode)$"
)
"""What changes, or may change, along one device's log."""


def is_gnettrack(sheet: Sheet) -> bool:
    return {"timestamp", "operatorname", "cellid"} <= set(sheet.words)


def choose(sheet: Sheet) -> list[str]:
    """Set the sheet's ``id`` column, or leave it none. Returns what the user should be told."""
    sheet.at.pop("id", None)
    # In G-NetTrack's logs, the node is the base station.
    named = [i for i in sheet.fitting("id") if sheet.words[i] != "node" or not is_gnettrack(sheet)]
    counters = [i for i in named if _numbers_rows(sheet, i)]
    free = [i for i in sheet.free if sheet.words[i]]
    found = [i for i in named if i not in counters]
    found = found or [i for i in free if _JOURNEYS.fullmatch(sheet.words[i])]
    if len(found) > 1:
        raise sheet.which("id", found)
    if found:
        sheet.assign("id", found[0])
        return []
    others = (i for i in free if i not in counters and not _MEASURED.match(sheet.words[i]))
    suspects = [] if is_gnettrack(sheet) else [i for i in others if _may_name(sheet, i)]
    if suspects or not any(sheet.header):
        example = quoted(sheet.header[suspects[0]].strip()) if suspects else "1"
        mend = f'Add columns = {{ id = {example} }}, or id = "" if it is all one track.'
        raise sheet.source.error(f"which column names the terminal? {mend}")
    return [
        f"the column {name} only numbers the rows, so they are read as one track. "
        f"If each is a terminal, add columns = {{ id = {name} }}"
        for name in (quoted(sheet.header[i].strip()) for i in counters[:1])
    ]


def _numbers_rows(sheet: Sheet, column: int) -> bool:
    """It only ever counts up or down, while the time goes on."""
    count = ticks = way = 0
    last, then = 0, ""
    for _, row in sheet.rows():
        text, now = row[column].strip(), row[sheet.at["time"]]
        if not any(map(str.isdigit, now)):
            continue  # a row with no time is skipped
        if not re.fullmatch(r"\d{1,18}(\.0)?", text):
            return False
        value = int(text.removesuffix(".0"))
        if count and (value - last) * (way := way or value - last) <= 0:
            return False
        count, ticks, last, then = count + 1, ticks + (now != then), value, now
    return count > 2 and ticks > count / 2


def _may_name(sheet: Sheet, column: int) -> bool:
    """A column cannot tell terminals apart if it never changes, measures, or numbers the rows."""
    texts = (row[column].strip() for _, row in sheet.rows())
    sample = list(itertools.islice(texts, 100))
    if len(set(sample)) > 0.5 * len(sample) and any(
        re.fullmatch(r"-\d+|-?\d+[.,]\d\d+", x) for x in sample
    ):
        return False
    changes = len(set(sample)) > 1 or any(text != sample[0] for text in texts)
    return changes and not _numbers_rows(sheet, column)
