"""What ``[energy]`` adds to a run: cells that sleep, and the energy that all cells use."""

from hoe.execute.settings import Saving
from mihlab.engines.energy.power import powers, sleepers
from mihlab.scenario.model import Scenario
from mihlab.scenario.timing import timing


def saving(scenario: Scenario) -> Saving | None:
    table = scenario.energy
    if table is None or table.method == "none":
        return None
    cells, gather = sleepers(scenario), None
    if table.method != "idle":
        from mihlab.engines.energy.gathering import Gathering  # it loads Numba

        power = powers(scenario)
        gather = Gathering(
            table.method,
            sleep_saves_w={id: power[id].idle_w - power[id].sleep_w for id in cells},
            load_w={id: each.load_w for id, each in power.items()},
            fill=table.fill_pct / 100,
            seed=scenario.seed,
        )
    return Saving(cells, table.interval_s, timing(scenario).attach_timeout_s, gather)
