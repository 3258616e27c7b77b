"""The rules for ``[data]`` that span several keys."""

from mihlab.scenario.callers import Caller
from mihlab.scenario.data import Traffic
from mihlab.scenario.faults import Fault, Place
from mihlab.scenario.model import Scenario

MAX_TERMINAL_SLOTS = 10**10
MAX_PACKETS = 10**10
MAX_QUEUED = 50_000_000


def check_data(scenario: Scenario) -> None:
    if not (data := scenario.data):
        return
    count, packets = scenario.terminal_count, 0.0
    if count * scenario.duration_s * 1000 / data.slot_ms > MAX_TERMINAL_SLOTS:
        text = f"terminals times slots is over {MAX_TERMINAL_SLOTS:,}."
        raise Fault(("data", "slot_ms"), f"{text} Raise it, or shorten the run.")
    if count * data.queue_packets > MAX_QUEUED:
        text = f"all queues would hold over {MAX_QUEUED:,} packets."
        raise Fault(("data", "queue_packets"), f"{text} Use at most {MAX_QUEUED // count:,}.")
    _check_size(data.traffic, ("data",))
    rates: dict[str, list[tuple[Caller, float]]] = {
        "terminals": [(each, each.rate_kbps) for each in scenario.terminals],
        "groups": [(each, each.count * max(each.rate_kbps)) for each in scenario.groups],
    }
    for table, callers in rates.items():
        for i, (caller, rate_kbps) in enumerate(callers):
            _check_size(traffic := caller.traffic or data.traffic, (table, i))
            if size := traffic.sized_bytes:
                packets += 125 * rate_kbps * scenario.duration_s / size
            if packets > MAX_PACKETS:
                text = f"that makes over {MAX_PACKETS:,} packets."
                mend = "Lower it, raise packet_bytes, or shorten the run."
                raise Fault((table, i, "rate_kbps"), f"{text} {mend}")


def _check_size(traffic: Traffic, place: Place) -> None:
    if traffic.packet_bytes and not traffic.sized_bytes:
        text = f'{traffic.model} has its own packets. Remove this, or use "constant" or "poisson".'
        raise Fault((*place, "traffic", "packet_bytes"), text)
