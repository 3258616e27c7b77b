"""An asyncio event loop on the wall clock, at any speed."""

import asyncio
import selectors
import time
from collections.abc import Coroutine
from typing import Any, TypeVar

from mihlab.support import memory, signals

_T = TypeVar("_T")


class _Selector(selectors.SelectSelector):
    """``select`` waits in microseconds. epoll's milliseconds are too coarse at high speeds."""

    speed = 1.0

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        return super().select(timeout and timeout / self.speed)


class WallLoop(asyncio.SelectorEventLoop):
    """Its time stands at 0 until ``start_clock``, so that setting up takes no scenario time."""

    def __init__(self, speed: float) -> None:
        super().__init__(selector := _Selector())
        self._speed = selector.speed = speed
        self._started: float | None = None

    def start_clock(self) -> None:
        self._started = time.monotonic()

    def time(self) -> float:
        return 0.0 if self._started is None else (time.monotonic() - self._started) * self._speed


def start_clock() -> None:
    loop = asyncio.get_running_loop()
    assert isinstance(loop, WallLoop)
    loop.start_clock()


def run_on_wall_clock(main: Coroutine[Any, Any, _T], speed: float, *, strict: bool = True) -> _T:
    """If ``strict``, an exception in any task or callback ends the run; else it is logged.

    Running out of memory ends it either way.
    """
    errors: list[BaseException] = []
    loop = WallLoop(speed)
    task = loop.create_task(main)

    def on_error(_: object, context: dict[str, Any]) -> None:
        if (error := context.get("exception")) and (strict or memory.exhausted(error)):
            errors.append(error)
            task.cancel()
        else:
            loop.default_exception_handler(context)

    def on_signal() -> None:
        if not loop.is_closed():
            loop.call_soon_threadsafe(task.cancel)

    loop.set_exception_handler(on_error)
    # Raised from inside a callback, a signal could strand the tasks that wait for that.
    with signals.deferred(on_signal), asyncio.Runner(loop_factory=lambda: loop) as runner:
        try:
            return runner.get_loop().run_until_complete(task)
        except asyncio.CancelledError:
            if errors:
                raise errors[0] from None
            raise
