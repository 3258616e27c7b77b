"""What a scenario and its plug-in must have of each other."""

import math
from typing import Any

from mihlab.scenario.faults import Fault, Place, show
from mihlab.scenario.model import PLUGIN, Scenario
from mihlab.scenario.plugins.loading import EVENTS


def check_plugin(scenario: Scenario) -> None:
    hoe, plugin = scenario.hoe, scenario.plugin
    for key, functions in (("strategy", ("rank", "policy")), ("solver", ("solver",))):
        if getattr(hoe, key) == PLUGIN and not any(getattr(plugin, x, None) for x in functions):
            mend = f"Name a plug-in that has {'() or '.join(functions)}() with --plugin."
            raise Fault(("hoe", key), f"a scenario runs no code by itself. {mend}")
    if not any(hoe.weights.model_dump().values()):
        raise Fault(("hoe", "weights"), "all are 0. Give at least one attribute a weight.")
    _storable(hoe.plugin_params, ("hoe", "plugin_params"))
    if plugin := scenario.deciding_plugin:
        table = scenario.measurement
        armed = {"a3", *(x.event.lower() for x in table.events)} if table else set()
        for event in EVENTS:
            if event in (plugin.triggered_by or ()) and event not in armed:
                mend = "a [measurement] table" if event == "a3" else "it to measurement.events"
                text = f'the plug-in is triggered by "{event}", which no terminal reports.'
                raise Fault(("hoe", "strategy"), f"{text} Add {mend}.")


def _storable(value: Any, place: Place) -> None:
    """A run's folder keeps its scenario, as TOML and as JSON."""
    if isinstance(value, dict | list):
        for key, entry in value.items() if isinstance(value, dict) else enumerate(value):
            _storable(entry, (*place, key))
    elif not isinstance(value, str | int) and not (
        isinstance(value, float) and math.isfinite(value)
    ):
        mend = "Use finite numbers, text, true, false, lists and tables."
        raise Fault(place, f"{show(value)} cannot be a parameter. {mend}")
