"""What a call asks of a cell, and why, in the standard's terms."""

from typing import get_args

from hoe.view.state import Call, Reason
from mih.codes import HandoverCause, LinkDownReason
from mih.types import Cause, QosList
from networks.wire import qos_of

_CAUSES: dict[str, Cause] = {
    reason: LinkDownReason.NO_RESOURCE
    if reason == "rate-not-met"
    else HandoverCause[reason.upper().replace("-", "_")]
    for reasons in get_args(Reason)
    for reason in get_args(reasons)
}


class Needs:
    """It keeps what terminals have said in the standard's fields alone."""

    def __init__(self) -> None:
        self._longest_wait_ms: dict[str, int] = {}
        self._losses: dict[str, LinkDownReason] = {}

    def asked(self, terminal: str, qos: QosList) -> None:
        if qos.max_delay:
            self._longest_wait_ms[terminal] = qos.max_delay[0].value

    def lost(self, terminal: str, reason: LinkDownReason) -> None:
        self._losses[terminal] = reason

    def linked(self, terminal: str) -> None:
        self._losses.pop(terminal, None)

    def forget(self, terminal: str) -> None:
        self._longest_wait_ms.pop(terminal, None)
        self.linked(terminal)

    def qos(self, call: Call) -> QosList:
        return qos_of(call.level, self._longest_wait_ms.get(call.key[0]))

    def cause(self, call: Call) -> Cause:
        if call.motive.reason == "link-down" and call.terminal in self._losses:
            return self._losses[call.terminal]
        return _CAUSES[call.motive.reason]
