"""The values of ``reports`` as messages carry them, for both ends."""

import math
from typing import Any, get_args

from mih import Message, VendorTlv, types, vendor, vendor_pb2
from mih import messages as m
from networks.ledger import CallKey, prepared
from networks.reports import MAX_EVENTS, Event, EventName, Order, Tech, Trigger

_BY_NAME: dict[str, Trigger] = {name: name for name in get_args(EventName)} | {"prepare": "prepare"}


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


def trigger_of(event: m.LinkEvent | m.LinkDetected) -> Trigger:
    """What a terminal's warning, report or detection means for its call."""
    if isinstance(event, m.LinkDetected):
        return "detected"
    if not isinstance(event, m.LinkParametersReport):
        return "going-down"
    crossed = [report.param.type for report in event.reports if report.crossed]
    if not crossed:
        return "periodic"
    if types.SIGNAL_STRENGTH in crossed:
        return _BY_NAME.get(vendor.unpack(event).order.trigger, "stronger-cell")
    return "efficiency" if types.SINR in crossed else "rate-not-met"
