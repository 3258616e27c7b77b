"""The values of ``reports`` as messages carry them, for both ends."""

import math
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any, get_args

from mih import Message, VendorTlv, types, vendor, vendor_pb2
from mih import messages as m
from mih.codes import Direction
from networks.ledger import CallKey, prepared
from networks.reports import MAX_EVENTS, Event, EventName, Measurement, Order, Tech, Trigger

_BY_NAME: dict[str, Trigger] = {name: name for name in get_args(Trigger)}
_BY_PARAMETER: dict[types.ParamType, Trigger] = {
    types.SINR: "efficiency",
    types.THROUGHPUT: "rate-not-met",
    types.SIGNAL_STRENGTH: "stronger-cell",
}
NO_QOS = types.QosList(classes=0)


def extension_with(order: Order) -> vendor_pb2.Extension:
    extension = vendor_pb2.Extension()
    x = extension.order  # setting fields takes less than half the time of keywords
    x.call, x.attempt = order.call, order.attempt
    if order.trigger:
        x.trigger, x.trigger_s = order.trigger, order.trigger_s
    if order.cause or order.queued:
        x.cause, x.displaced_by, x.full_target, x.queued = order[4:8]
    if order.conditional:
        x.conditional = True
    return extension


def order_about(key: CallKey) -> Order:
    return Order(abs(key[1]), conditional=key[1] < 0)


def key_of(terminal: str, about: Order | vendor_pb2.Order | vendor_pb2.Holding) -> CallKey:
    return prepared((terminal, about.call)) if about.conditional else (terminal, about.call)


def events_in(extension: vendor_pb2.Extension) -> list[Event] | None:
    """None if one makes no sense."""
    found: list[Any] = [[getattr(x, key) for key in Event._fields] for x in extension.events]
    events = [Event(*each)._replace(tech=each[6] or None) for each in found]
    sound = (
        x.name in get_args(EventName)
        and x.tech in (None, *get_args(Tech))
        and math.isfinite(sum(x[1:6]))
        and min(x.hysteresis_db, x.time_to_trigger_s) >= 0
        for x in events
    )
    return events if len(events) <= MAX_EVENTS and all(sound) else None


def ordering(order: Order) -> tuple[VendorTlv, ...]:
    """The ``vendor`` field of a message that carries only an order."""
    return vendor.pack(extension_with(order))


def order_in(message: Message) -> Order:
    x = vendor.unpack(message).order
    about = x.call, x.attempt, x.trigger, x.trigger_s
    return Order(*about, x.cause, x.displaced_by, x.full_target, x.queued, x.conditional)


def trigger_of(event: m.LinkEvent | m.LinkDetected, sent: vendor_pb2.Extension) -> Trigger:
    """What a terminal's warning, report or detection means for its call."""
    if isinstance(event, m.LinkDetected):
        return "detected"
    if not isinstance(event, m.LinkParametersReport):
        return "going-down"
    if named := _BY_NAME.get(sent.order.trigger):
        return named
    crossed = (report.param.type for report in event.reports if report.crossed)
    return next((_BY_PARAMETER.get(kind, "rate-not-met") for kind in crossed), "periodic")


def thresholds_of(event: Event) -> tuple[types.Threshold | None, types.Threshold | None]:
    """An event's thresholds for the serving cell and for a neighbour. A3 has neither.

    They are in whole dBm, and rounded so that a signal beyond the exact one is beyond these too.
    """
    own = neighbour = None
    if event.name == "a1":
        own = types.Threshold(math.floor(event.threshold_dbm) & 0xFFFF, Direction.ABOVE)
    if event.name in ("a2", "a5", "b2"):
        own = types.Threshold(math.ceil(event.threshold_dbm) & 0xFFFF, Direction.BELOW)
    if event.name in ("a4", "a5", "b1", "b2"):
        neighbour = types.Threshold(math.floor(event.neighbour_dbm) & 0xFFFF, Direction.ABOVE)
    return own, neighbour


def best_first(heard: Mapping[int, Measurement]) -> list[int]:
    return sorted(heard, key=lambda cell: -heard[cell].quality)


def by_link(links: Iterable[types.LinkTuple]) -> tuple[types.LinkPoas, ...]:
    """The points of attachment of each of a terminal's links, all in their order."""
    found: dict[int, tuple[types.LinkId, list[types.LinkAddr]]] = {}
    for link in links:
        assert link.poa
        found.setdefault(link.id.type, (link.id, []))[1].append(link.poa)
    return tuple([types.LinkPoas(id, tuple(poas)) for id, poas in found.values()])


@lru_cache(maxsize=1024)
def qos_of(level: int, longest_wait_ms: int | None) -> types.QosList:
    """A call's level is its class, and its only bound is how long it lasts without a link."""
    if longest_wait_ms is None or level > 0xFF:
        return NO_QOS
    return types.QosList(max_delay=(types.ClassValue(level, min(longest_wait_ms, 0xFFFF)),))


def carrier(units: int) -> bytes:
    """For the container of technology-specific resources. Wireshark shows it as text."""
    return b"units=%d" % units
