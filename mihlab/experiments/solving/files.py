"""Reading problems from JSON Lines."""

import json
import sys
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any, BinaryIO, cast

from hoe.decide.solvers import Problem
from mihlab.experiments.solving.checks import checked_problem
from mihlab.support.errors import InputError
from mihlab.support.textfile import read_text

LIMIT_MB = 256
_REQUIRED = ("profit", "weight", "capacity")
_FORM = 'Write each problem on one line, as {"profit": [[5]], "weight": [[2]], "capacity": [3]}.'


class _StandardInput:
    """As much of a path as ``read_text`` needs."""

    def open(self, mode: str) -> AbstractContextManager[BinaryIO]:
        if sys.stdin is None:
            raise OSError(0, "it is closed")
        return nullcontext(sys.stdin.buffer)

    def __str__(self) -> str:
        return "<stdin>"


def read_problems(file: str) -> list[Problem]:
    """All of them at once, so that a bad line is found before any is solved. ``-`` is stdin."""
    path = cast(Path, _StandardInput()) if file == "-" else Path(file)
    problems = []
    for number, text in enumerate(read_text(path, LIMIT_MB).split("\n"), 1):
        line = text.lstrip("\ufeff")  # files that were joined each bring their mark
        try:
            if line.strip():
                problems.append(_problem(line))
        except InputError as error:
            raise InputError(f"{path}:{number}: {error}") from None
    return problems


def _problem(line: str) -> Problem:
    record = _parsed(line)
    if not isinstance(record, _Object):
        raise InputError(f"this is not a JSON object. {_FORM}")
    for key in (*_REQUIRED, "desirability"):
        if key in record.repeated:
            raise InputError(f"{key}: it is given twice. Keep one.")
        if key in _REQUIRED and key not in record:
            raise InputError(f"{key}: it is missing. {_FORM}")
    profit, weight, capacity = (record[key] for key in _REQUIRED)
    return checked_problem(profit, weight, capacity, record.get("desirability"))


class _Object(dict[str, Any]):
    def __init__(self, items: list[tuple[str, Any]]) -> None:
        self.repeated = set()
        for key, value in items:
            if key in self:
                self.repeated.add(key)
            self[key] = value


def _parsed(line: str) -> Any:
    try:
        return json.loads(line, object_pairs_hook=_Object)
    except json.JSONDecodeError as error:
        cause = error.msg.removesuffix(" at").lower()
        raise InputError(f"this is not JSON: {cause} at column {error.colno}. {_FORM}") from None
    except RecursionError:
        raise InputError(f"it is nested too deeply. {_FORM}") from None
    except ValueError:
        raise InputError("a number has thousands of digits. Use a smaller one.") from None
