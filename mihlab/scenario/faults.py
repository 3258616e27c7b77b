"""Putting what is wrong with a scenario into words."""

import datetime
import difflib
import json
import re
import unicodedata
from collections.abc import Iterable
from typing import Any, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from mihlab.scenario.callers import RATE_FORMS
from mihlab.scenario.model import Scenario
from mihlab.scenario.policy_table import FORMS

Place = tuple[str | int, ...]
"""Keys and list indices, from the top of the scenario."""


class Fault(Exception):
    """A mistake in a scenario: its place, and a sentence each for the cause and the mend."""

    def __init__(self, place: Place, text: str) -> None:
        super().__init__(text)
        self.place, self.text = place, text


def show(value: Any) -> str:
    """A value as TOML writes it, cut short."""
    if isinstance(value, dict):
        return "a table"
    try:
        bare = isinstance(value, float | datetime.date | datetime.time)
        text = str(value) if bare else json.dumps(value, default=str, ensure_ascii=False)
    except (ValueError, RecursionError):
        return "this value"
    text = text.removesuffix(".0")[:51]
    text = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
    return text if len(text) <= 50 else text[:47] + "..."


def suggest(word: str, known: Iterable[str]) -> str:
    options = list(known)
    longer = [option for option in options if option.startswith(f"{word}_")]
    folded = {option.lower(): option for option in options}
    typed = unicodedata.normalize("NFKC", word[:80]).lower()
    close = longer or [folded[each] for each in difflib.get_close_matches(typed, folded, n=1)]
    if close:
        return f'Did you mean "{close[0]}"?'
    return f"Use one of: {', '.join(options[:24])}{', ...' if len(options) > 24 else ''}."


_NEEDS = {
    "float_type": "a number",
    "int_type": "a whole number",
    "string_type": "text",
    "bool_type": "true or false",
    "list_type": "a list",
    "model_type": "a table",
    "dict_type": "a table",
    "finite_number": "a finite number",
}
_BOUNDS = {
    "greater_than": ("gt", "too small", "more than {}"),
    "greater_than_equal": ("ge", "too small", "{} or more"),
    "less_than_equal": ("le", "too large", "{} or less"),
}
_SHAPES = {
    "position": "[x, y]",
    "origin": "[latitude, longitude]",
    "area": "[x0, y0, x1, y1], or a point [x, y]",
    "path": "a list of [t, x, y]",
    "speed_mps": "a number, or [least, most]",
    "signal_weight": "a number, or [least, most]",
    "link": '["one", "other"]',
    "between": '["one", "other"]',
    "windows": "[from_s, to_s]",
    "rate_per_s": "a number, or a list of [t, rate]",
    "rate_kbps": "a number, or a list to draw from",
}


_EXAMPLES = {
    "cells": "a [[cells]] table",
    "duration_s": "it, like duration_s = 60",
    "tech": 'tech = "lte", "nr" or "wifi"',
    "position": "position = [x, y]",
    "area": "area = [x0, y0, x1, y1]",
    "model": 'model = "random-waypoint", or trace = "FILE"',
    "shape": 'shape = "hexagonal", "grid" or "random", or else file = "FILE"',
    "state": 'state = "down" or state = "up"',
}


def missing(place: Place) -> Fault:
    return Fault(place, f"this key is required. Add {_EXAMPLES.get(str(place[-1]), 'it')}.")


def only(table: BaseModel, keys: Iterable[str], place: Place, kind: str) -> None:
    """Refuse a key that belongs to another kind of this table, and so would do nothing."""
    allowed = set(keys)
    for key in type(table).model_fields:
        if key not in allowed and getattr(table, key) is not None:
            raise Fault((*place, key), f"it does not apply to {kind}. Remove it.")


def first_fault(error: ValidationError) -> Fault:
    errors = error.errors(include_url=False)
    # A misspelt key also shows as a missing one, and the misspelling is the better clue.
    chosen = min(errors, key=lambda each: each["type"] != "extra_forbidden")
    chosen["loc"] = tuple(part for part in chosen["loc"] if part not in (*FORMS, *RATE_FORMS))
    if key := chosen.get("ctx", {}).get("key"):  # from a rule that spans several
        chosen["loc"] += (key,)
    return Fault(chosen["loc"], _explain(chosen))


def _explain(error: ErrorDetails) -> str:
    kind, place, value, limits = error["type"], error["loc"], error["input"], error.get("ctx", {})
    key = next((part for part in reversed(place) if isinstance(part, str)), "")
    if place[:1] == ("windows",) and len(place) == 2:
        key = "windows"  # whose keys are the user's
    if kind == "extra_forbidden":
        return f"unknown key. {_where_it_belongs(key, place[:-1])}"
    if kind == "missing":
        return missing((key,)).text
    if kind == "literal_error":
        options = limits["expected"].replace(" or ", ", ").replace("'", "").split(", ")
        return f"{show(value)} is not known here. {suggest(str(value), options)}"
    if kind == "misplaced":
        cause, _, mend = error["msg"].partition(": ")
        return f"{cause}. {mend[:1].upper()}{mend[1:]}."
    if kind == "string_pattern_mismatch":
        return (
            f"{show(value)} is not a valid id. Use up to 40 ASCII letters, digits and _ . @ -, "
            "starting with a letter or digit."
        )
    if kind in _BOUNDS:
        name, problem, mend = _BOUNDS[kind]
        return f"{show(value)} is {problem}. Use {mend.format(show(limits[name]))}."
    if kind == "too_long" and limits["max_length"] > 4:  # shorter lists are points and ranges
        return f"the list is too long. Use at most {limits['max_length']:,} entries."
    if kind in ("too_short", "too_long", "list_type") and key in _SHAPES:
        return f"{show(value)} has the wrong shape. Write {_SHAPES[key]}."
    if kind == "too_short":
        return "the list is empty. Add at least one entry."
    if kind == "float_type" and type(value) is int:
        return f"{show(value)} has too many digits. Use a smaller number."
    if kind == "int_type" and isinstance(value, float) and value.is_integer():
        return f"{value} is written as a decimal. Write a whole number: {show(int(value))}."
    if kind in _NEEDS:
        return f"{show(value)} is not {_NEEDS[kind]}. {_type_mend(kind, place, value)}"
    return f"{error['msg']}. Correct the value."


def _type_mend(kind: str, place: Place, value: Any) -> str:
    header = ".".join(part for part in place if isinstance(part, str))
    if kind == "list_type" and isinstance(value, dict):
        return f"Head each entry with double brackets: [[{header}]]."
    if kind == "model_type" and place[-1] == "box":
        return "Name its edges, as in { south = 52.5, west = 13.3, north = 52.6, east = 13.5 }."
    if kind == "model_type" and place[-1] == "mobility":
        return 'Write { trace = "FILE" }, or { model = "random-waypoint", speed_mps = 1 }.'
    if kind == "model_type" and isinstance(value, list) and isinstance(place[-1], str):
        return f"Head it with single brackets: [{header}]."
    if kind == "string_type":
        return "Write it in quotes."
    if isinstance(value, str) and kind in ("float_type", "int_type", "bool_type"):
        if re.fullmatch(r"-?\d+(\.\d+)?|true|false", value):
            return f"Write {_NEEDS[kind]}, with no quotes."
        if re.fullmatch(r"-?[\d.]+ ?[A-Za-z%/]+", value):
            return f"Write {_NEEDS[kind]} alone: the unit is in the key's name."
    return f"Write {_NEEDS[kind]}."


def is_list(place: Place) -> bool:
    """Whether the format has a list there. A variant names a list's entries in a table."""
    if place[0] == "variants":
        return False
    field = _table_at(place[:-1]).model_fields.get(str(place[-1]))
    return field is not None and get_origin(field.annotation) is list


def _table_at(place: Place) -> type[BaseModel]:
    table: type[BaseModel] = Scenario
    for part in place:
        if field := table.model_fields.get(str(part)):
            table = _table_in(field.annotation) or table
    return table


def _where_it_belongs(key: str, parent: Place) -> str:
    table = _table_at(parent)
    unitless = any(name.startswith(f"{key}_") for name in table.model_fields)
    if not (unitless or difflib.get_close_matches(key[:80], table.model_fields, n=1, cutoff=0.85)):
        if parent and key in Scenario.model_fields:
            return "It belongs at the top of the file, above the first table."
        for name, field in Scenario.model_fields.items():
            other = _table_in(field.annotation)
            if other and key in other.model_fields:
                header = f"[{name}]" if field.annotation is other else f"[[{name}]]"
                return f"It belongs in {header}."
    return suggest(key, table.model_fields)


def _table_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_table_in, get_args(annotation))), None)
