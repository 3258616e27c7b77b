"""Running a scenario on virtual time, with the extensions that it asks for."""

from mihlab.engines.clock import run_virtual
from mihlab.engines.runner import Run
from mihlab.engines.watchers import Extension, Taps
from mihlab.records.result import Result
from mihlab.scenario.model import Scenario

_NO_TAPS = Taps()


def simulate(scenario: Scenario, taps: Taps = _NO_TAPS) -> Result:
    async def main() -> Result:
        return await prepare(scenario, taps).run()

    return run_virtual(main())


def prepare(scenario: Scenario, taps: Taps = _NO_TAPS) -> Run:
    """Each kind of signalling is imported only if the scenario uses it."""
    if scenario.ideal:
        from mihlab.engines.ideal.run import IdealRun

        return IdealRun(scenario, taps, extensions(scenario))
    from mihlab.engines.messages.emulation import Emulation

    return Emulation(scenario, taps, extensions(scenario))


def extensions(scenario: Scenario) -> list[Extension]:
    """Each is imported only if the scenario uses it: the data plane loads Numba."""
    found: list[Extension] = []
    if scenario.data:
        from mihlab.engines.dataplane.follower import Follower

        found.append(Follower(scenario, scenario.data))
    if scenario.energy:
        from mihlab.engines.energy.meter import Meter

        found.append(Meter(scenario, scenario.energy, _aside))
    return found


def _aside(scenario: Scenario) -> Result:
    """In a thread, since the caller's is inside a task of its own loop."""
    from multiprocessing.pool import ThreadPool

    with ThreadPool(1) as pool:
        return pool.apply(simulate, (scenario,))
