"""The timers of a run. Those that a scenario leaves out follow from its delays."""

from dataclasses import dataclass

from mihlab.scenario.faults import Fault, show
from mihlab.scenario.model import HOE, INFOSERVER, Scenario
from mihlab.scenario.table import MAX_SECONDS
from networks.backhaul import Backhaul
from networks.wifi import AUTHENTICATION_MS

LEAST_RETRANSMIT_MS = 100


@dataclass(frozen=True)
class Timing:
    retransmit_s: float
    give_up_s: float
    """After this long, a silent peer is given up."""
    lifetime_s: float
    ack_delay_s: float
    attach_timeout_s: float
    going_down_s: float
    call_timeout_s: float
    reservation_s: float

    @property
    def settle_s(self) -> float:
        """After this long, nothing is still under way."""
        return 4 * (self.call_timeout_s + self.reservation_s)


def timing(scenario: Scenario) -> Timing:
    """Raises ``Fault`` for a timer that is too short ever to be met."""
    signalling, links = scenario.signalling, scenario.links
    delays = Backhaul(scenario.backhaul_links()).delays_from(HOE)
    farthest_s = max(delays[node] for node in (INFOSERVER, *(cell.id for cell in scenario.cells)))
    round_trip_s = 2 * (farthest_s + (signalling.delay_ms + signalling.jitter_ms) / 1000)
    attach_s = _longest_attach_ms(scenario) / 1000
    # A conditional target's units are renewed with each report.
    conditional = scenario.measurement if scenario.hoe.procedure == "conditional" else None
    renewal_s = conditional.report_ms / 1000 if conditional else 0.0
    least = {
        ("signalling", "retransmit_ms"): (round_trip_s * 1000, "the longest round trip"),
        ("links", "reservation_s"): (
            round_trip_s + attach_s + renewal_s,
            "a round trip and an attach",
        ),
        ("links", "call_timeout_s"): (4 * round_trip_s + attach_s, "a call's set-up"),
    }
    for (table, key), (bound, what) in least.items():
        value = getattr(getattr(scenario, table), key)
        if value is not None and value <= (bound := round(bound, 6)):
            text = f"{show(value)} is too short for {what}. Use more than {show(bound)}."
            raise Fault((table, key), text)

    retransmit_s = (
        signalling.retransmit_ms or round(max(LEAST_RETRANSMIT_MS, 1500 * round_trip_s), 3)
    ) / 1000
    patience_s = retransmit_s * max(signalling.retries + 1, 6)

    if 0 < scenario.hoe.registration_s <= 2 * round_trip_s:
        text = f"it is too short to be renewed. Use more than {show(round(2 * round_trip_s, 6))}."
        raise Fault(("hoe", "registration_s"), text)
    # A copy that outlived the memory of its transaction would be taken for a new command.
    late_s = (
        2 * signalling.reorder_ms / 1000 * bool(signalling.duplication or signalling.reordering)
    )

    def chosen(value: float | None, default: float) -> float:
        # The cap keeps a stored scenario within the ranges that loading allows.
        return min(round(default, 6), float(MAX_SECONDS)) if value is None else value

    return Timing(
        retransmit_s=retransmit_s,
        give_up_s=retransmit_s * (signalling.retries + 1),
        lifetime_s=5 * patience_s + late_s,
        ack_delay_s=(retransmit_s - round_trip_s) / 2,
        attach_timeout_s=attach_s + patience_s + retransmit_s,
        going_down_s=chosen(links.going_down_s, scenario.step_s + attach_s + 2 * patience_s),
        call_timeout_s=chosen(links.call_timeout_s, 2 * attach_s + 5 * patience_s),
        reservation_s=chosen(links.reservation_s, attach_s + 3 * patience_s + renewal_s),
    )


def _longest_attach_ms(scenario: Scenario) -> float:
    times = [scenario.links.lte_attach_ms, scenario.links.wifi_attach_ms]
    joined = [cell for cell in scenario.cells if cell.authentication]
    times += [(x.scan_ms or 0) + AUTHENTICATION_MS[x.authentication or "psk"] for x in joined]
    if not (failure := scenario.failure):
        return max(times)
    return max(*times, failure.t304_ms or 0, failure.reestablish_ms) + failure.preparation_ms


def fill_in(scenario: Scenario) -> None:
    """Write the timers into the scenario, so that a stored copy says what was used."""
    timers = timing(scenario)
    signalling, links = scenario.signalling, scenario.links
    if signalling.retransmit_ms is None:
        signalling.retransmit_ms = round(timers.retransmit_s * 1000, 3)
    links.going_down_s, links.call_timeout_s = timers.going_down_s, timers.call_timeout_s
    links.reservation_s = timers.reservation_s
