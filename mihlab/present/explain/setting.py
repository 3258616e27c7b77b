"""The rules that a run's decisions were made under, which its trace does not repeat."""

from collections.abc import Mapping
from typing import Any

from mihlab.present.explain.phrases import clock

KEYS = {"hoe", "policy", "signalling", "terminals", "groups", "events"}
"""The scenario's tables that it reads."""

_LAST_HOPS = 8  # one-way delays, from a link coming up to the last frame about it


class Setting:
    def __init__(self, scenario: Mapping[str, Any], plugin: str | None) -> None:
        hoe, signalling = scenario["hoe"], scenario["signalling"]
        self.strategy: str = hoe["strategy"]
        self.by_signal = self.strategy in ("strongest-signal", "wifi-first")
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
        """How decisions were made."""
        if self.strategy == "plugin":
            return f"Every decision was made by {self.plugin}, which records no steps."
        steps = "Step numbers are those of the paper's flowchart (Fig. 5)."
        if self.by_signal:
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
