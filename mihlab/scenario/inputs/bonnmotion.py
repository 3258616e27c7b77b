"""BonnMotion's ``.movements``: a line for each node, in which a time is an arrival."""

import math

from mihlab.scenario.inputs.source import Source
from mihlab.scenario.inputs.tracks import Collector, Options, Trace
from mihlab.scenario.inputs.values import BadValue, number

HEIGHTS = "#3D"


def read(source: Source, options: Options) -> Trace:
    points, names, node = Collector(source, options), "txy", 0
    for line, text in enumerate(map(str.strip, source.lines()), 1):
        if text.upper().replace(" ", "") == HEIGHTS:
            names = "txyz"
        elif text and not text.startswith("#"):
            try:
                _add(points, node, text.split(), names, line)
            except BadValue as error:
                raise source.error(str(error), line) from None
            node += 1
    return points.finish("BonnMotion", options.coordinates, stay=math.inf, jumps=True)


def _add(points: Collector, node: int, words: list[str], names: str, line: int) -> None:
    mend = f"Write {' '.join(names)} for each point. A file with heights starts with #3D."
    if len(words) % len(names):
        raise BadValue(f"{len(words)} numbers do not make whole points. {mend}")
    last = -math.inf
    for i in range(0, len(words), len(names)):
        time, x, y, *_ = map(number, words[i : i + len(names)], names)
        if time < last:
            raise BadValue(f"time {time:g} comes after {last:g}. {mend}")
        points.add(node, str(node), last := time, x, y, line)
