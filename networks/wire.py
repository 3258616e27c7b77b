"""The values of ``reports`` as messages carry them, for both ends."""

from typing import Any

from mih import Message, VendorTlv, types, vendor, vendor_pb2
from mih import messages as m
from networks.reports import Order, Trigger


def order_to_wire(order: Order) -> vendor_pb2.Order:
    given: dict[str, Any] = {k: v for k, v in zip(order._fields, order, strict=True) if v}
    return vendor_pb2.Order(**given)


def ordering(order: Order) -> tuple[VendorTlv, ...]:
    """The ``vendor`` field of a message that carries only an order."""
    return vendor.pack(vendor_pb2.Extension(order=order_to_wire(order)))


def order_in(message: Message) -> Order:
    x = vendor.unpack(message).order
    return Order(
        x.call, x.attempt, x.trigger, x.trigger_s, x.cause, x.displaced_by, x.full_target, x.queued
    )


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
        return "stronger-cell"
    return "efficiency" if types.SINR in crossed else "rate-not-met"
