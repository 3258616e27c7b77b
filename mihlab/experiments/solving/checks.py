"""From a user's lists or arrays to a problem that solvers can trust."""

import reprlib
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np

from hoe.decide.arrays import Bools, Floats
from hoe.decide.solvers import Problem
from mihlab.support.errors import InputError

MOST_TERMINALS, MOST_CELLS, MOST_PAIRS = 10**6, 10**5, 2 * 10**7
MOST_UNITS, MOST_PROFIT = 2**40, 10**18


def checked_problem(profit: Any, weight: Any, capacity: Any, desirability: Any) -> Problem:
    capacity, profit = _listed("capacity", capacity), _listed("profit", profit)
    shape = terminals, cells = len(profit), len(capacity)
    if terminals > MOST_TERMINALS or cells > MOST_CELLS or terminals * cells > MOST_PAIRS:
        raise InputError(
            f"profit: {terminals:,} terminals by {cells:,} cells is too large. Use at most "
            f"{MOST_TERMINALS:,} terminals, {MOST_CELLS:,} cells and {MOST_PAIRS:,} pairs."
        )
    _check_numbers("capacity", capacity)
    room = _values("capacity", capacity, (cells,), MOST_UNITS)
    gain = _matrix("profit", profit, shape, MOST_PROFIT)
    units = _matrix("weight", weight, shape, MOST_UNITS)
    for name, values in (("capacity", room), ("weight", units)):
        mend = "Count weights and capacities in a smaller unit, so that all are whole"
        _refuse(name, values, values != np.floor(values), f"is not a whole number. {mend}")
    if desirability is None:
        wish = gain / np.maximum(units, 1)
    else:
        wish = _matrix("desirability", desirability, shape, MOST_PROFIT)
    return Problem(gain, units.astype(np.int64), room.astype(np.int64), wish)


def _listed(place: str, value: Any) -> Any:
    if isinstance(value, np.ma.MaskedArray):  # as lists, what is masked is None, and refused
        value = value.tolist()
    elif hasattr(value, "__array__"):
        value = np.asarray(value)
        if value.ndim:
            return value
    if isinstance(value, Sequence) and not isinstance(value, str | bytes):
        return value
    raise InputError(f"{place}: {_shown(value)} is not a list. Write it as [...].")


def _matrix(name: str, rows: Any, shape: tuple[int, int], most: int) -> Floats:
    rows = _listed(name, rows)
    if len(rows) != shape[0]:
        raise InputError(
            f"{name}: its length is {len(rows)}, and that of profit is {shape[0]}. "
            "Give a row for each terminal."
        )
    sound = isinstance(rows, np.ndarray) and rows.shape == shape and rows.dtype.kind in "iuf"
    for m, given in enumerate(() if sound else rows):
        row = _listed(f"{name}[{m}]", given)
        if len(row) != shape[1]:
            raise InputError(
                f"{name}[{m}]: its length is {len(row)}, and that of capacity is {shape[1]}. "
                "Give a value for each cell."
            )
        _check_numbers(f"{name}[{m}]", row)
    return _values(name, rows, shape, most)


def _check_numbers(place: str, row: Any) -> None:
    """NumPy would take true for 1, "2" for 2 and null for NaN."""
    if set(map(type, row)) <= {int, float}:
        return
    for n, value in enumerate(row):
        if isinstance(value, bool) or not isinstance(value, Real):
            raise InputError(
                f"{place}[{n}]: {_shown(value)} is not a number. "
                "Use a number; a profit of 0 means out of reach."
            )


def _values(name: str, numbers: Any, shape: tuple[int, ...], most: int) -> Floats:
    too_large = f"is too large. Scale it to {most:,} or less"
    try:
        values = np.array(numbers, dtype=np.float64, order="C").reshape(shape)
    except OverflowError:
        raise InputError(f"{name}: a number in it {too_large}.") from None
    _refuse(name, values, np.isnan(values), "is not a number. Use 0 or more")
    _refuse(name, values, values < 0, "is negative. Use 0 or more")
    _refuse(name, values, values > most, too_large)
    return values


def _refuse(name: str, values: Floats, wrong: Bools, why: str) -> None:
    if wrong.any():
        at = np.unravel_index(wrong.argmax(), wrong.shape)
        shown = repr(float(values[at])).removesuffix(".0")
        raise InputError(f"{name}{''.join(f'[{i}]' for i in at)}: {shown} {why}.")


def _shown(value: Any) -> str:
    return "null" if value is None else " ".join(reprlib.repr(value).split())
