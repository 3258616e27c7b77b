"""Degrees whose sign is a letter: ``73.99W``, or ``W`` in a column of its own."""

import re
from collections.abc import Mapping, Sequence

from mihlab.scenario.inputs.values import BadValue, is_blank, quoted

_LETTERS = {"lat": "N(?:ORTH)?|S(?:OUTH)?", "lon": "E(?:AST)?|W(?:EST)?"}
_KINDS = "dir|direction|ref|hem|hemi|hemisphere|ind|indicator"
_HEADERS = {
    "lat": rf"(ns|northsouth)({_KINDS})?|(gps)?(lat|latitude)(ns|{_KINDS})",
    "lon": rf"(ew|we|eastwest)({_KINDS})?|(gps)?(lon|long|lng|longitude)(ew|{_KINDS})",
}


def columns(
    at: Mapping[str, int], words: Sequence[str], rows: Sequence[list[str]]
) -> dict[int, int]:
    """For a column of degrees, the column of its letters."""

    def holds(role: str, i: int) -> bool:
        texts = {x for row in rows if i < len(row) and not is_blank(x := row[i].strip().upper())}
        return bool(texts) and all(re.fullmatch(_LETTERS[role], text) for text in texts)

    # Letters after only one of the two could be a heading.
    if all(holds(role, at[role] + 1) for role in _LETTERS):
        return {at[role]: at[role] + 1 for role in _LETTERS}
    return {
        at[role]: i
        for role, header in _HEADERS.items()
        for i, word in enumerate(words)
        if (re.fullmatch(header, word) or word.startswith("hemi")) and holds(role, i)
    }


def signed(text: str, role: str) -> str:
    """With a sign in place of the letter, if it has one."""
    letter = f"({_LETTERS[role]})?"
    found = re.fullmatch(rf"{letter} *([+-]?)([\d.,]+) *°? *{letter}", text.upper())
    if not found or (found[1] and found[4]):
        return text
    side = (found[1] or found[4] or "")[:1]
    if found[2] == "-" and side in ("N", "E"):
        raise BadValue(f"{role} is {quoted(text)}, whose sign contradicts its letter. Correct one.")
    return ("-" if side in ("S", "W") else found[2]) + found[3]
