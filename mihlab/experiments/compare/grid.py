"""The grid that ``--vary`` spans."""

import itertools
import json
import math
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from mihlab.scenario import overrides
from mihlab.scenario.faults import show, suggest
from mihlab.support.errors import InputError

MAX_POINTS = 1000
Point = tuple[int, ...]
"""A position on each axis."""

_PIECE = re.compile(r"""(?<![^\s\[{=,:])(?:"(?:[^"\\]|\\.)*+"|'[^']*+')|.""", re.DOTALL)


class Value(NamedTuple):
    data: Any
    label: str


@dataclass(frozen=True)
class Axis:
    """One ``--vary``. Its keys move together: each position has a value for each."""

    keys: tuple[str, ...]
    positions: tuple[tuple[Value, ...], ...]

    @property
    def name(self) -> str:
        return self.keys[0] + (f" and {len(self.keys) - 1} more" if self.keys[1:] else "")

    @property
    def numbers(self) -> list[float] | None:
        """The first key's values, if they can be the x of a curve."""
        found = [values[0].data for values in self.positions]
        numeric = all(type(each) in (int, float) for each in found)
        return found if numeric and len(set(found)) == len(found) else None

    def label(self, position: int) -> str:
        labels = [value.label for value in self.positions[position]]
        return labels[0] if len(set(labels)) == 1 else ":".join(labels)

    def describe(self, position: int) -> str:
        return f"{self.keys[0]}={self.label(position)}"


class Grid:
    def __init__(self, varied: Sequence[str | Axis], baseline: str | None = None) -> None:
        if not varied:
            raise InputError("--vary: it is missing. Give it like hoe.solver=regret,profit.")
        self.axes = [_axis(each) if isinstance(each, str) else each for each in varied]
        self.keys = [key for axis in self.axes for key in axis.keys]
        if "seed" in self.keys:
            raise InputError(
                "--vary seed: every point gets the same seeds. Use --seeds and --seed."
            )
        for key in self.keys:
            if self.keys.count(key) > 1:
                raise InputError(f"--vary {key}: it is given twice. List its values in one --vary.")
        sizes = [len(axis.positions) for axis in self.axes]
        if (size := math.prod(sizes)) > MAX_POINTS:
            raise InputError(f"--vary: that makes {size:,} points. Use at most {MAX_POINTS:,}.")
        self.points: list[Point] = list(itertools.product(*map(range, sizes)))
        moving = [i for i, size in enumerate(sizes) if size > 1] or [0]
        self.x = ([i for i in moving if self.axes[i].numbers] or moving)[-1]
        """The axis that plots run along."""
        compared = next((i for i in moving if i != self.x), self.x)
        self._baseline = (compared, 0) if baseline is None else self._find(baseline)

    @property
    def baseline(self) -> str:
        axis, position = self._baseline
        return self.axes[axis].describe(position)

    def baseline_of(self, point: Point) -> Point:
        """The point that differs from this one only in having the baseline's value."""
        axis, position = self._baseline
        return (*point[:axis], position, *point[axis + 1 :])

    def values(self, point: Point) -> dict[str, Value]:
        chosen = (axis.positions[i] for axis, i in zip(self.axes, point, strict=True))
        return dict(zip(self.keys, itertools.chain(*chosen), strict=True))

    def describe(self, point: Point) -> str:
        return ", ".join(self.axes[i].describe(at) for i, at in enumerate(point))

    def _find(self, text: str) -> tuple[int, int]:
        key, _, typed = (part.strip() for part in text.partition("="))
        for i, axis in enumerate(self.axes):
            if key in axis.keys:
                column, wanted = axis.keys.index(key), _value(typed).data
                for position, values in enumerate(axis.positions):
                    if values[column].data == wanted or axis.label(position) == typed:
                        return i, position
                mend = suggest(typed, (values[column].label for values in axis.positions))
                raise InputError(f"--baseline {key}: it never has the value {show(typed)}. {mend}")
        example = self.axes[0].describe(0)
        raise InputError(f"--baseline {show(key)}: no --vary has it. Write it like {example}.")


def axis_of(names: object, values: object) -> Axis:
    """From Python's values: a key or a tuple of them, and a list."""
    listed = names if isinstance(names, tuple) else str(names).split(",")
    keys = tuple(str(name).strip() for name in listed)
    if not (keys and all(keys) and "".join(keys).isprintable()):
        raise InputError(f"--vary: {show(names)} is not a key. Write it like hoe.solver.")
    origin, positions = f"--vary {keys[0]}", []
    # A set has no order, and so no first value to be the baseline.
    if isinstance(values, str | Mapping | set) or not isinstance(values, Iterable):
        raise InputError(f"{origin}: its values are not a list. Put them in [brackets].")
    for entry in itertools.islice(values, MAX_POINTS + 1):
        parts = entry if keys[1:] and isinstance(entry, tuple) else (entry,) * len(keys)
        if len(parts) != len(keys):
            raise _miscounted(origin, str(entry), len(parts), len(keys))
        positions.append(tuple(value_of(part, origin) for part in parts))
    if not 1 <= len(positions) <= MAX_POINTS:
        raise InputError(f"{origin}: it has no values or too many. Give 1 to {MAX_POINTS:,}.")
    return Axis(keys, tuple(positions))


def value_of(given: object, origin: str) -> Value:
    data = plain(given, origin)
    return _labelled(data, json.dumps(data, ensure_ascii=False))


def plain(value: object, origin: str) -> Any:
    """A copy in JSON's types, which any worker can read and compare.json can hold."""

    def simpler(each: Any) -> Any:
        if isinstance(each, os.PathLike):
            return os.fspath(each)
        if isinstance(each, Mapping):
            return dict(each)
        if hasattr(each, "tolist"):
            return each.tolist()
        raise TypeError(f"a scenario cannot hold a {type(each).__name__}")

    try:
        return json.loads(json.dumps(value, default=simpler))
    except (TypeError, ValueError, RecursionError) as error:
        raise InputError(f"{origin}: {error}. Use numbers, text, lists and dicts.") from None


def _miscounted(origin: str, entry: str, values: int, keys: int) -> InputError:
    return InputError(
        f"{origin}: {show(entry)} has {values} values for {keys} keys. Give one for all, or one "
        "for each."
    )


def _axis(text: str) -> Axis:
    names, equals, listed = text.partition("=")
    keys = tuple(name.strip() for name in names.split(","))
    if not (equals and all(keys) and "".join(keys).isprintable()):
        mend = "Write it like hoe.solver=regret,profit."
        raise InputError(f"--vary {show(text)}: this is not KEY=A,B. {mend}")
    origin, positions = f"--vary {keys[0]}", []
    for entry in _split(listed, ",", origin):
        parts = _split(entry, ":", origin) if keys[1:] else [entry]
        if len(parts) not in (1, len(keys)):
            raise _miscounted(origin, entry, len(parts), len(keys))
        positions.append(tuple(map(_value, parts)) * (len(keys) // len(parts)))
    return Axis(keys, tuple(positions))


def _split(text: str, separator: str, origin: str) -> list[str]:
    """At separators that are outside all brackets and quotes."""
    parts, start, depth = [], 0, 0
    for piece in _PIECE.finditer(text):
        depth += (piece[0] in ("[", "{")) - (piece[0] in ("]", "}"))
        if piece[0] == separator and depth == 0:
            parts.append(text[start : piece.start()].strip())
            start = piece.end()
    parts.append(text[start:].strip())
    if depth:
        raise InputError(f"{origin}: the brackets do not match. Close them, and quote the option.")
    if not all(parts):
        raise InputError(f"{origin}: a value is missing. Put one on each side of a {separator!r}.")
    return parts


def _value(text: str) -> Value:
    return _labelled(overrides.parse(f"key={text}")[1], text)


def _labelled(data: Any, text: str) -> Value:
    if isinstance(data, int | float):
        return Value(data, str(data).lower())
    label = data if isinstance(data, str) else " ".join(text.split())
    return Value(data, label if label.isprintable() else ascii(label))
