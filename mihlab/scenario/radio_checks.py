"""The rules for the realistic radio that span several keys."""

from mihlab.scenario.faults import Fault, Place, missing, only, show
from mihlab.scenario.measurement import EventTable, MeasurementTable
from mihlab.scenario.model import Scenario
from networks.terrain.shadows import MAX_POINTS
from networks.terrain.tables import kind_of

MAX_TABLES = 10_000
_NEEDS = {
    **dict.fromkeys(("A1", "A2"), ("threshold_dbm",)),
    **dict.fromkeys(("A4", "B1"), ("neighbour_dbm",)),
    **dict.fromkeys(("A5", "B2"), ("threshold_dbm", "neighbour_dbm")),
}


def check_radio(scenario: Scenario) -> None:
    hoe, failure = scenario.hoe, scenario.failure
    if hoe.strategy == "a3" and not scenario.measurement:
        scenario.measurement = MeasurementTable()
    if hoe.procedure == "conditional" and (hoe.strategy != "a3" or hoe.initiator != "network"):
        mend = 'Write hoe.strategy = "a3", and leave hoe.initiator as it is.'
        raise Fault(("hoe", "procedure"), f"the HOE prepares targets on event A3. {mend}")
    if measurement := scenario.measurement:
        steps = measurement.period_ms / 1000 / scenario.step_s
        if steps < 0.5 or abs(steps - round(steps)) > 1e-6:
            text = f"{show(measurement.period_ms)} ms is no whole number of steps"
            mend = f"Change it, or step_s, which is {show(scenario.step_s)}."
            raise Fault(("measurement", "period_ms"), f"{text}. {mend}")
        for i, event in enumerate(measurement.events):
            _event(scenario, event, ("measurement", "events", i))
    if failure and failure.qin_db < failure.qout_db:
        raise Fault(
            ("failure", "qin_db"), f"it is below qout_db. Use {show(failure.qout_db)} or more."
        )
    for key in ("reestablish_ms", "t304_ms"):
        if failure and (ms := getattr(failure, key)) is not None and ms < failure.execution_ms:
            text = f"it includes an execution. Use {show(failure.execution_ms)} or more."
            raise Fault(("failure", key), text)
    if scenario.realistic:
        _terrain(scenario)


def _event(scenario: Scenario, event: EventTable, place: Place) -> None:
    needed = _NEEDS.get(event.event, ())
    taken = "event", "hysteresis_db", "time_to_trigger_ms", "tech", *(needed or ["offset_db"])
    only(event, taken, place, f"event {event.event}, which takes {' and '.join(taken[4:])}")
    for key in needed:
        if getattr(event, key) is None:
            raise missing((*place, key))
    if event.event[0] == "B" and not event.tech:
        raise Fault(place, 'it is about another technology. Add which, as in tech = "wifi".')


def _terrain(scenario: Scenario) -> None:
    radio, specs = scenario.radio, scenario.specs()
    if radio.wrap_m and max(map(abs, radio.wrap_m)) < 1:
        raise Fault(("radio", "wrap_m"), "it is too short. Use wrap_around = true in a layout.")
    spans = [max(spec.path.model.correlation) for spec in specs if spec.path.random]
    longest_m = radio.correlation_m or max(spans, default=0)
    if radio.resolution_m and longest_m > MAX_POINTS * radio.resolution_m:
        text = f"a correlation distance of {longest_m:g} m may have {MAX_POINTS} points at most."
        raise Fault(("radio", "resolution_m"), f"{text} Use {longest_m / MAX_POINTS:g} or more.")
    stands = {(each.height_m, each.inside) for _, each in scenario.callers()}
    if len(stands) * len(set(map(kind_of, specs))) > MAX_TABLES:
        text = f"kinds of cell times kinds of terminal is over {MAX_TABLES:,}."
        raise Fault(("cells",), f"{text} Round their heights and tilts.")
