"""The rules that a run's decisions were made under, which its trace does not repeat."""

from collections.abc import Mapping
from typing import Any

from mihlab.present.explain.phrases import clock

KEYS: dict[str, Any] = {
    **dict.fromkeys(("hoe", "policy", "signalling", "terminals", "groups", "events"), True),
    "failure": True,
    "cells": {"__all__": {"tech", "standard"}},
}
"""The scenario's tables that it reads."""

_BY_PROFIT, _BY_SIGNAL = ("flowchart", "global"), ("strongest-signal", "wifi-first")
_LAST_HOPS = 8  # one-way delays, from a link coming up to the last frame about it


class Setting:
    def __init__(self, scenario: Mapping[str, Any], plugin: str | None) -> None:
        hoe, signalling = scenario["hoe"], scenario["signalling"]
        self.strategy: str = hoe["strategy"]
        self.fading_last = self.strategy in (*_BY_PROFIT, *_BY_SIGNAL)
        cells, self._failure = scenario["cells"], scenario.get("failure")
        self.links_fail = self._failure is not None
        self.breaks_anyway = bool(
            self.links_fail
            or hoe.get("procedure") not in (None, "daps")
            or any(cell.get("standard") or cell["tech"] == "nr" for cell in cells)
        )
        """A handover may break before it makes, though its target has room."""
        self._cellular = any(cell["tech"] != "wifi" for cell in cells)
        self.plugin = f"the plug-in {plugin}" if plugin else "the plug-in"
        self.solver = self.plugin if hoe["solver"] == "plugin" else f"the {hoe['solver']} solver"
        self.free_cells_first: bool = scenario["policy"].get("free_cells_first", False)
        self.preemption: bool = scenario["policy"]["preemption"]
        self.ideal: bool = signalling.get("model") == "ideal"
        self.tail_s = 0.02 + _LAST_HOPS * (signalling["delay_ms"] + signalling["jitter_ms"]) / 1000
        self._hysteresis_db, self._stickiness = hoe["hysteresis_db"], hoe["stickiness"]
        self._terminals = {each["id"]: each for each in scenario.get("terminals", ())}
        self._groups = {each["id"]: each for each in scenario.get("groups", ())}
        self._outages = _outages(scenario.get("events", ()))

    def may_preempt(self, terminal: str) -> bool:
        return bool(self._table(terminal).get("may_preempt", True))

    def min_rate_kbps(self, terminal: str) -> float:
        return float(self._table(terminal).get("min_rate_kbps") or 0)

    def _table(self, terminal: str) -> Mapping[str, Any]:
        own: Mapping[str, Any] | None = self._terminals.get(terminal)
        return own or self._groups.get(terminal.rpartition("-")[0], {})

    def outages(self, since_s: float, until_s: float, cell: str = "") -> list[str]:
        """A sentence for each failure in that time: of this cell; or of the HOE or the backhaul."""
        return [
            f"{what} went down at {clock(down_s)}."
            for what, down_s, up_s in self._outages
            if down_s <= until_s and up_s >= since_s and (what == cell if cell else " " in what)
        ][:3]

    def method(self) -> str:
        """How decisions were made, and the terms that their stories use."""
        terms = "A unit is a cell's smallest grant: one time slot of a resource block or channel."
        if self._cellular:
            terms += " A cellular candidate's signal is that of a block, 10.8 dB above its RSRP."
        if failure := self._failure:
            terms += (
                f" A link is out of sync when its mean SINR falls below {failure['qout_db']:g} dB, "
                "or below what the slowest rate of its Wi-Fi standard needs. It then has "
                f"{failure['t310_ms']:,g} ms, the timer T310, to recover."
            )
        return f"{self._choosing()} {terms}"

    def _choosing(self) -> str:
        steps = "Step numbers are those of the paper's flowchart (Fig. 5)."
        if self.strategy == "plugin":
            return (
                f"Cells were chosen by {self.plugin}. A policy records no steps. A ranker only "
                "sets the order in which a call tries its cells in the paper's flowchart."
            )
        if self.strategy == "a3":
            return (
                "The a3 strategy tries the neighbours that meet a measurement event, the best "
                "first; then the serving cell, other cellular cells by signal, and Wi-Fi last. "
                f"Profit does not set that order. {steps}"
            )
        if self.strategy not in (*_BY_PROFIT, *_BY_SIGNAL):
            return (
                f"The {self.strategy} strategy only sets the order in which a call tries its "
                f"cells, which need not be that of their profit. {steps}"
            )
        if self.strategy in _BY_SIGNAL:
            first = "Wi-Fi first and then " * (self.strategy == "wifi-first")
            return (
                f"The {self.strategy} baseline tries cells {first}by signal, not by profit, with "
                f"{self._hysteresis_db:g} dB added for the serving cell. {steps}"
            )
        bonus = f", with {100 * self._stickiness:g} % added for the serving cell"
        ranking = f"Cells rank by profit{bonus * bool(self._stickiness)}."
        if self.strategy == "global":
            again = (
                f"At each trigger, {self.solver} tries to improve on the flowchart at every level."
            )
            return f"{again} {ranking} {steps}"
        return f"{ranking} {steps}"


def _outages(events: list[Mapping[str, Any]]) -> list[tuple[str, float, float]]:
    """What was down, from when and until when."""
    spans, down = [], dict[str, float]()
    for event in sorted(events, key=lambda event: event["at_s"]):
        link = " and ".join(sorted(event.get("link") or ()))
        what = event.get("cell") or (f"The link between {link}" if link else "The HOE")
        if event["state"] != "up":
            down.setdefault(what, event["at_s"])
        if event["state"] != "down" and what in down:
            spans.append((what, down.pop(what), event["at_s"]))
    return spans + [(what, down_s, float("inf")) for what, down_s in down.items()]
