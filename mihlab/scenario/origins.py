"""Tracing a fault to where its value was written: the file, a variant or a setting."""

from dataclasses import dataclass, field
from typing import Any

from mihlab.scenario.faults import Fault, Place, show
from mihlab.scenario.locate import line_of


@dataclass
class Origins:
    name: str
    text: str
    data: dict[str, Any]
    """With the changes made so far."""
    settings: list[tuple[Place, str]] = field(default_factory=list)
    variant: str | None = None
    varied: list[tuple[Place, Place]] = field(default_factory=list)
    """Each place that the variant changed, and where the file has that change."""

    def explain(self, fault: Fault) -> str:
        data, place = self.data, _existing(self.data, fault.place)
        for there, origin in reversed(self.settings):
            if _overlap(place, there):
                inner = _dotted(data, place, start=len(there))
                return f"{origin}{inner and '.'}{inner}: {fault.text}{self._under()}"
        for there, written in self.varied:
            if _overlap(place, there):
                key = f"{_dotted(data, written[:2])}.{_dotted(data, place)}"
                return f"{self._line(written + place[len(there) :])}: {key}: {fault.text}"
        return f"{self._line(place)}: {_dotted(data, place)}: {fault.text}{self._under()}"

    def overruled(self) -> list[str]:
        """The results still bear the variant's name."""
        return [
            f'{origin} replaces what variant "{self.variant}" sets'
            for place, origin in self.settings
            if any(_overlap(place, there) for there, _ in self.varied)
        ]

    def _line(self, place: Place) -> str:
        line = line_of(self.text, place)
        return f"{self.name}:{line}" if line else self.name

    def _under(self) -> str:
        """A variant can make a key wrong without touching it."""
        if not self.variant:
            return ""
        return f' This is with variant "{self.variant}" ({self._line(("variants", self.variant))}).'


def _overlap(one: Place, other: Place) -> bool:
    return one[: len(other)] == other[: len(one)]


def _existing(data: Any, place: Place) -> Place:
    """Cut off an index that the file lacks: a single number can stand for a list."""
    for depth, part in enumerate(place):
        if isinstance(part, str) and isinstance(data, dict):
            data = data.get(part)
        elif isinstance(part, int) and isinstance(data, list) and part < len(data):
            data = data[part]
        else:
            return place[:depth]
    return place


def _dotted(data: Any, place: Place, start: int = 0) -> str:
    """A place as ``--set`` names it, such as ``cells.bs1.radius_m``."""
    names = []
    for part in place:
        data = data.get(part) if isinstance(data, dict) else data[part]
        id = data.get("id") if isinstance(data, dict) and place[-1] != "id" else None
        name = part if isinstance(part, str) else id if isinstance(id, str) else str(part + 1)
        names.append(label(name, 50))
    return ".".join(names[start:])


def label(name: str, most: int) -> str:
    return name if name.isprintable() and 0 < len(name) <= most else show(name)
