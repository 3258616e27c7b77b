"""Moves that terminals ask for themselves, with MN_HO_Commit."""

import asyncio
from typing import NamedTuple

from hoe.view.state import Call
from networks.reports import Order


class _Request(NamedTuple):
    target: int
    answer: asyncio.Future[Order | None]


class CommitRequests:
    def __init__(self, timeout_s: float) -> None:
        self._timeout_s, self._loop = timeout_s, asyncio.get_running_loop()
        self._expected: dict[Call, asyncio.Future[None]] = {}
        self._open: dict[Call, _Request] = {}

    def is_expected(self, call: Call) -> bool:
        return call in self._expected

    def is_open(self, call: Call, target: int) -> bool:
        return call in self._open and self._open[call].target == target

    async def expect(self, call: Call) -> None:
        """Wait for the terminal's request. If none comes, the HOE commands the move itself."""
        came = self._expected[call] = self._loop.create_future()
        await asyncio.wait([came], timeout=self._timeout_s)
        self._expected.pop(call, None)

    async def ask(self, call: Call, target: int) -> Order | None:
        """Hold a request until the target has reserved. None refuses it."""
        self.close(call)
        request = self._open[call] = _Request(target, self._loop.create_future())
        await asyncio.wait([request.answer], timeout=self._timeout_s)
        if self._open.get(call) is request:
            self.close(call)
        return request.answer.result()

    def close(self, call: Call, order: Order | None = None) -> None:
        """Answer a call's request, and expect none."""
        if came := self._expected.pop(call, None):
            came.set_result(None)
        if request := self._open.pop(call, None):
            request.answer.set_result(order)
