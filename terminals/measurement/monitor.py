"""Radio link monitoring: when a serving link goes out of sync, and when it is back."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from networks.field import Field
from networks.jit import FLOAT, INT, array, kernel
from networks.spec import CellSpec
from terminals.connections import ServingLinks
from terminals.measurement.settings import Monitoring

_OUT_S, _IN_S = 0.2, 0.1
"""Over which the SINR is averaged for each."""
_INDICATION_S = 0.01
_LINK = np.dtype(
    [("watched", np.bool_), ("out", np.bool_), ("seen", np.int64), ("run", np.float64)]
)
"""``run`` counts the indications in a row that speak against ``out``."""


class Monitor:
    def __init__(self, specs: Sequence[CellSpec], field: Field, settings: Monitoring) -> None:
        self._field, self._settings, count = field, settings, len(field.near)
        self.listeners: dict[int, Callable[[bool], None]] = {}
        """By row. Each hears whether its link is now out of sync."""
        qout = 10 ** (settings.qout_db / 10)
        self._qout = np.array([spec.least_sinr if spec.phy else qout for spec in specs])
        """An access point is out of sync below its slowest rate."""
        self._qin = self._qout * 10 ** ((settings.qin_db - settings.qout_db) / 10)
        long, self._short = (max(round(x / settings.step_s), 1) for x in (_OUT_S, _IN_S))
        self._links, self._history = np.zeros(count, dtype=_LINK), np.zeros((count, long))

    def watch(self, row: int, on: bool) -> None:
        """From the start."""
        self._links[row] = on, False, 0, 0.0

    def check(self, links: ServingLinks) -> None:
        settings, sinr = self._settings, self._field.links.sinr.take(links.flat)
        limits = self._qout, self._qin, settings.n310, settings.n311
        step = self._short, settings.step_s / _INDICATION_S
        changed, given = np.zeros(len(sinr), dtype=np.bool_), (links.rows, links.cells, sinr)
        _check(self._links, self._history, *limits, *step, *given, changed)
        for row in links.rows[changed].tolist():
            self.listeners[row](bool(self._links[row]["out"]))


_INTS, _FLOATS = array(np.int64), array(np.float64)


@kernel(
    array(_LINK), array(np.float64, 2), _FLOATS, _FLOATS, INT, INT,
    INT, FLOAT, _INTS, _INTS, _FLOATS, array(np.bool_),
    allocates=False,
)  # fmt: skip
def _check(
    links: Any, history: Any, qout: Any, qin: Any, n310: int, n311: int,
    short: int, indications: float, rows: Any, cells: Any, sinr: Any, changed: Any,
) -> None:  # fmt: skip
    long = history.shape[1]
    for k in range(len(rows)):
        row, link = rows[k], links[rows[k]]
        if not link["watched"]:
            continue
        at = link["seen"] % long
        history[row, at] = sinr[k]
        link["seen"] += 1
        count, total = min(link["seen"], short if link["out"] else long), 0.0
        for back in range(count):
            total += history[row, at - back]
        if total > qin[cells[k]] * count if link["out"] else total < qout[cells[k]] * count:
            link["run"] += indications
        else:
            link["run"] = 0
        if link["run"] > (n311 if link["out"] else n310) - 1e-9:
            changed[k], link["out"], link["run"] = True, not link["out"], 0
