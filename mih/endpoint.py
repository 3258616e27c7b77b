"""Transactions on the running event loop: frames on one side, futures on the other."""

import asyncio
import math
from collections.abc import Callable
from typing import Any

from mih.codec import decode
from mih.fragments import Reassembler, fragment
from mih.layout import DecodeError
from mih.message import Fragment, Indication, Message, Request, Response
from mih.sap import NetSap, Note
from mih.transactions import Timers, Transactions

MAX_DISCOVERED = 4096
MAX_REQUEST = 60_000
"""Octets. A longer request is dropped, since a response that echoes it might not fit a frame."""

Waiter = asyncio.Future[Any] | dict[str, Any] | None
"""A future for one response; for a multicast request, the responses by source."""


class NoResponse(TimeoutError):
    """The peer did not answer in time."""


class Endpoint:
    def __init__(
        self,
        id: str,
        transport: NetSap,
        timers: Timers,
        deliver: Callable[[Request[Any] | Indication], Response | None],
        note: Note | None,
        *,
        first_tid: int,
        max_frame: int | None,
    ) -> None:
        self.deliver = deliver
        self._id, self._transport, self._note, self._max_frame = id, transport, note, max_frame
        self._loop = asyncio.get_running_loop()
        self._transactions = Transactions(id, timers, self, first_tid)
        self._lifetime_s = timers.lifetime_s
        self._pieces: Reassembler | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._due = math.inf

    def start(self, peer: str, message: Message, acked: bool, waiter: Waiter = None) -> None:
        # The transaction fills in the header, and the caller may send the message again.
        own = object.__new__(type(message))
        own.__dict__ = values = message.__dict__.copy()
        values["destination"] = peer
        self._transactions.start(own, waiter, self._loop.time(), acked)

    def respond(self, request: Message, response: Response) -> None:
        self._transactions.respond(request, response, self._loop.time())

    def abort(self) -> None:
        self._pieces = None
        self._transactions.abort()

    def receive(self, frame: bytes) -> None:
        try:
            message = decode(frame)
        except DecodeError:
            return
        if self._note:
            self._note("MIH_NET_SAP", "MIH_TP_Data", "indication", message.source)
        if len(frame) > MAX_REQUEST and isinstance(message, Request):
            return
        if type(message) is not Fragment:
            self._transactions.receive(message, frame, self._loop.time())
            return
        self._pieces = self._pieces or Reassembler(self._lifetime_s)
        if whole := self._pieces.add(message, self._loop.time()):
            self.receive(whole)

    # What the transactions call

    def transmit(self, peer: str, frame: bytes, repeat: bool) -> None:
        if not self._max_frame:
            self._transport.send(self._id, peer, frame, repeat)
            return
        for piece in fragment(frame, self._max_frame):
            self._transport.send(self._id, peer, piece, repeat)

    def wake_by(self, time: float) -> None:
        if time < self._due:
            if self._timer:
                self._timer.cancel()
            self._due, self._timer = time, self._loop.call_at(time, self._on_timer)

    def succeeded(self, token: Waiter, response: Response | None) -> None:
        if token is None or response is None:
            return
        if isinstance(token, dict):
            if len(token) < MAX_DISCOVERED:
                token[response.source] = response
            return
        if self._note:
            self._note("MIH_SAP", response.name, "confirm", response.source)
        if not token.done():
            token.set_result(response)

    def failed(self, token: Waiter, message: Message) -> None:
        if isinstance(token, asyncio.Future) and not token.done():
            token.set_exception(NoResponse(f"{message.destination} did not answer {message.name}"))

    def given_up(self, token: Waiter) -> bool:
        """Its sender has failed it. One that is cancelled only lacks someone who waits."""
        return isinstance(token, asyncio.Future) and token.done() and not token.cancelled()

    def _on_timer(self) -> None:
        self._transactions.expire(max(self._due, self._loop.time()))
        self._due, self._timer = math.inf, None
        if (due := self._transactions.deadline()) is not None:
            self.wake_by(due)
