"""The values of ``reports`` as messages carry them, for both ends."""

from mih import Message, VendorTlv, types, vendor, vendor_pb2
from mih import messages as m
from networks.reports import Order, Trigger


def extension_with(order: Order) -> vendor_pb2.Extension:
    extension = vendor_pb2.Extension()
    x = extension.order  # setting fields takes less than half the time of keywords
    x.call, x.attempt = order.call, order.attempt
    if order.trigger:
        x.trigger, x.trigger_s = order.trigger, order.trigger_s
    if order.cause or order.queued:
        x.cause, x.displaced_by, x.full_target, x.queued = order[4:]
    return extension


def ordering(order: Order) -> tuple[VendorTlv, ...]:
    """The ``vendor`` field of a message that carries only an order."""
    return vendor.pack(extension_with(order))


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
