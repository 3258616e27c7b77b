"""The denominators of Eqs. 9 and 10, kept up to date so that no decision needs all calls."""

from collections import defaultdict
from collections.abc import Hashable

_LEAST = 1e-300
_MANY = 100


class _Highest:
    """Of one value for each call. It is looked for anew only after its last holder has gone."""

    __slots__ = ("_counts", "_top")

    def __init__(self) -> None:
        self._counts: dict[float, int] = {}
        self._top: float | None = None

    def __bool__(self) -> bool:
        return bool(self._counts)

    def add(self, value: float) -> None:
        self._counts[value] = self._counts.get(value, 0) + 1
        if self._top is not None and value > self._top:
            self._top = value

    def remove(self, value: float) -> None:
        if left := self._counts.pop(value) - 1:
            self._counts[value] = left
        elif value == self._top:
            self._top = None

    def get(self) -> float:
        if self._top is None:
            self._top = max(max(self._counts, default=0.0), _LEAST)
        return self._top


class Bests:
    """Each level's best quality, and best thrift (1 / power)."""

    def __init__(self) -> None:
        self.changes = 0
        self._calls: dict[Hashable, tuple[int, float, float]] = {}
        self._levels = defaultdict[int, tuple[_Highest, _Highest]](lambda: (_Highest(), _Highest()))

    def set(self, call: Hashable, level: int, quality: float, thrift: float) -> None:
        qualities, thrifts = self._levels[level]
        qualities.add(quality)
        thrifts.add(thrift)
        if call in self._calls:
            self.remove(call)
        self._calls[call] = level, quality, thrift
        self.changes += 1

    def remove(self, call: Hashable) -> None:
        if call in self._calls:
            level, quality, thrift = self._calls.pop(call)
            qualities, thrifts = self._levels[level]
            qualities.remove(quality)
            thrifts.remove(thrift)
            if len(self._levels) > _MANY and not qualities:  # a report can name any level
                del self._levels[level]

    def of(self, level: int) -> tuple[float, float]:
        qualities, thrifts = self._levels[level]
        return qualities.get(), thrifts.get()
