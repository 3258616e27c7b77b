"""The denominators of Eqs. 9 and 10, kept up to date so that no decision needs all calls."""

from collections import defaultdict
from collections.abc import Hashable

_LEAST = 1e-300


class _Highest:
    """Of one value for each call. It is looked for anew only after its holder's has fallen."""

    def __init__(self) -> None:
        self._values: dict[Hashable, float] = {}
        self._top: float | None = None

    def __len__(self) -> int:
        return len(self._values)

    def set(self, call: Hashable, value: float) -> None:
        if (top := self._top) is not None:
            if value >= top:
                self._top = value
            elif self._values.get(call) == top:
                self._top = None
        self._values[call] = value

    def remove(self, call: Hashable) -> None:
        if self._values.pop(call) == self._top:
            self._top = None

    def get(self) -> float:
        if self._top is None:
            self._top = max(max(self._values.values(), default=0.0), _LEAST)
        return self._top


class Bests:
    """Each level's best quality, and best thrift (1 / power)."""

    def __init__(self) -> None:
        self._level_of: dict[Hashable, int] = {}
        self._levels = defaultdict[int, tuple[_Highest, _Highest]](lambda: (_Highest(), _Highest()))

    def set(self, call: Hashable, level: int, quality: float, thrift: float) -> None:
        if self._level_of.get(call) != level:
            self.remove(call)
            self._level_of[call] = level
        qualities, thrifts = self._levels[level]
        qualities.set(call, quality)
        thrifts.set(call, thrift)

    def remove(self, call: Hashable) -> None:
        if (level := self._level_of.pop(call, None)) is not None:
            for each in self._levels[level]:
                each.remove(call)
            if not self._levels[level][0]:  # a report can name any level
                del self._levels[level]

    def of(self, level: int) -> tuple[float, float]:
        qualities, thrifts = self._levels[level]
        return qualities.get(), thrifts.get()
