"""Background tasks whose failures are not lost."""

import asyncio
import math
from collections import OrderedDict
from collections.abc import Awaitable
from types import CoroutineType
from typing import Any, TypeVar

_T = TypeVar("_T")


def settle(future: asyncio.Future[_T], result: _T) -> None:
    """Give a future its result, unless it has one or its waiter has given it up."""
    if not future.done():
        future.set_result(result)


class Tasks:
    """Keeps an entity's tasks alive, and reports one that raises to the loop at once."""

    def __init__(self, limit: float = math.inf) -> None:
        """Past the ``limit``, the oldest is cancelled."""
        self._running: OrderedDict[asyncio.Future[Any], None] = OrderedDict()
        self._limit = limit
        self._closed = False

    def __len__(self) -> int:
        return len(self._running)

    def spawn(self, work: Awaitable[_T]) -> asyncio.Future[_T]:
        if type(work) is CoroutineType:  # which spares the checks of ensure_future
            task: asyncio.Future[_T] = asyncio.get_running_loop().create_task(work)
        else:
            task = asyncio.ensure_future(work)
        self._running[task] = None
        task.add_done_callback(self._finished)
        if self._closed:
            task.cancel()
        if len(self._running) > self._limit:
            self._running.popitem(last=False)[0].cancel()
        return task

    def close(self) -> None:
        """Cancel what runs, and whatever callbacks that are already due may still spawn."""
        self._closed = True
        self.cancel()

    def cancel(self) -> None:
        for task in list(self._running):
            task.cancel()

    def _finished(self, task: asyncio.Future[Any]) -> None:
        self._running.pop(task, None)
        if not task.cancelled() and (error := task.exception()):
            task.get_loop().call_exception_handler({"message": "task failed", "exception": error})
