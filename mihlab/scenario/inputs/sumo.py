"""SUMO's floating car data."""

import math
import re
from dataclasses import replace

from mihlab.scenario.inputs.coordinates import Coordinates
from mihlab.scenario.inputs.markup import Markup
from mihlab.scenario.inputs.source import Source
from mihlab.scenario.inputs.tracks import Collector, Options, Trace
from mihlab.scenario.inputs.values import BadValue, number, seconds

_MOVERS = frozenset({"vehicle", "person", "container"})
_GEO = re.compile(r"""fcd-output\.geo\s+value=["'](true|1|yes|on)""", re.IGNORECASE)


def read(source: Source, options: Options) -> Trace:
    reader = _Reader(source, Collector(source, options))
    reader.parse()
    stated = reader.stated
    if stated == "lon-lat" and not reader.points.looks_geographic():
        stated = "metres"  # the geo option does nothing on a network that has no projection
    trace = reader.points.finish("SUMO", options.coordinates or stated, stay=0, jumps=False)
    # With --end 180, the last timestep is 179. Those still on the road see a run of 180 s out.
    last_s = round(reader.time - options.from_s, 6)
    if options.duration_s - last_s > 1:
        return trace
    tracks = [replace(t, leaves_s=math.inf) if t.leaves_s == last_s else t for t in trace.tracks]
    return replace(trace, tracks=tracks)


class _Reader(Markup):
    def __init__(self, source: Source, points: Collector) -> None:
        super().__init__(source)
        self.points = points
        self.stated: Coordinates | None = None
        """By the configuration that SUMO copies to the top of the file."""
        self.time = 0.0
        self._vehicle: dict[str, str] = {}

    def comment(self, text: str) -> None:
        if "<fcd-output" in text:
            self.stated = "lon-lat" if _GEO.search(text) else "metres"

    def start(self, name: str, attributes: dict[str, str]) -> None:
        if name in _MOVERS:
            self._mover(name, attributes)
        elif name == "timestep":
            self.time = seconds(attributes.get("time", ""))
        elif name == "fcd-output.geo" and attributes.get("value") == "true":
            self.stated = "lon-lat"

    def _mover(self, kind: str, attributes: dict[str, str]) -> None:
        if "timestep" not in self.open:
            raise BadValue(f"this {kind} has no time. Put it inside a timestep.")
        if not (id := attributes.get("id")):
            raise BadValue(f"this {kind} has no id. Add it.")
        if kind == "vehicle":
            self._vehicle = attributes
        elif "x" not in attributes and self.open[-1] == "vehicle":
            attributes = self._vehicle
        x, y = number(attributes.get("x"), "x"), number(attributes.get("y"), "y")
        self.points.add((kind, id), id, self.time, x, y, self.line)
