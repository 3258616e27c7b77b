"""An asyncio event loop on virtual time: it never sleeps, and its order is strict."""

import asyncio
import gc
import heapq
from collections import deque
from collections.abc import Awaitable, Callable, Coroutine, Iterator
from contextlib import contextmanager, suppress
from contextvars import Context
from typing import Any, TypeVar, cast

_T = TypeVar("_T")
_COLLECT_AFTER = 500_000  # new objects. At the default, collecting takes a quarter of a large run


class _Handle:
    """A callback. It is lighter than asyncio's, which would also swallow its exception.

    Entities use no context variables, so the context is kept but not entered.
    """

    __slots__ = ("args", "callback", "context")

    def __init__(
        self, callback: Callable[..., object] | None, args: tuple[Any, ...], context: Context | None
    ) -> None:
        self.callback, self.args, self.context = callback, args, context

    def cancel(self) -> None:
        self.callback, self.args = None, ()


class VirtualLoop(asyncio.AbstractEventLoop):
    """Time jumps to the next timer. Timers of one instant fire in the order they were set.

    The standard loop breaks such ties by the shape of its heap, which would reorder frames.
    """

    def __init__(self) -> None:
        self._now = 0.0
        self._ready: deque[_Handle] = deque()
        self._instants: list[float] = []  # a heap
        self._timers: dict[float, list[_Handle]] = {}
        self._error: BaseException | None = None

    def run(self, main: Coroutine[Any, Any, _T]) -> _T:
        """Run to the end of ``main``. An exception in any task or callback ends the run."""
        thresholds = gc.get_threshold()
        gc.set_threshold(_COLLECT_AFTER, *thresholds[1:])
        with self._running():
            try:
                return self.run_until_complete(main)
            finally:
                gc.set_threshold(*thresholds)
                self._unwind()

    def run_until_complete(self, future: Awaitable[_T]) -> _T:  # type: ignore[override]
        """Unlike ``run``, it leaves other tasks waiting, as ``asyncio.Runner`` expects."""
        with self._running():
            task: Any = asyncio.ensure_future(future, loop=self)
            try:
                self._run_until(task)
            finally:
                self._error = None  # or the runner's cleaning up would raise it again
            return cast(_T, task.result())

    @contextmanager
    def _running(self) -> Iterator[None]:
        outer = asyncio._get_running_loop()  # a notebook has one
        asyncio._set_running_loop(self)
        try:
            yield
        finally:
            asyncio._set_running_loop(outer)

    def _run_until(self, task: asyncio.Task[Any]) -> None:
        ready, timers = self._ready, self._timers
        while not self._error:
            if not ready:
                if task.done():
                    return
                if not timers:
                    raise RuntimeError("every task waits, and no timer is set")
                self._now = heapq.heappop(self._instants)
                ready.extend(timers.pop(self._now))
            handle = ready.popleft()
            if handle.callback is not None:
                handle.callback(*handle.args)
        raise self._error

    def _unwind(self) -> None:
        # Only the tasks' own steps have a context.
        self._ready = deque(each for each in self._ready if each.context is not None)
        for task in asyncio.all_tasks(self):
            task.cancel()
        while self._ready:
            handle = self._ready.popleft()
            with suppress(Exception):  # the run is over, or has its error already
                if handle.callback is not None:
                    handle.callback(*handle.args)
        self._timers.clear()

    def time(self) -> float:
        return self._now

    def call_soon(self, callback: Any, *args: Any, context: Context | None = None) -> Any:  # type: ignore[override]
        self._ready.append(handle := _Handle(callback, args, context))
        return handle

    def call_at(  # type: ignore[override]
        self, when: float, callback: Any, *args: Any, context: Context | None = None
    ) -> Any:
        # To whole nanoseconds, so that equal sums of delays are equal.
        if when < 1e9 and (when := (when * 1e9 + 0.5) // 1 / 1e9) < self._now:
            when = self._now
        handle = _Handle(callback, args, context)
        if when in self._timers:
            self._timers[when].append(handle)
        else:
            self._timers[when] = [handle]
            heapq.heappush(self._instants, when)
        return handle

    def call_later(  # type: ignore[override]
        self, delay: float, callback: Any, *args: Any, context: Context | None = None
    ) -> Any:
        return self.call_at(self._now + delay, callback, *args, context=context)

    def create_future(self) -> asyncio.Future[Any]:
        return asyncio.Future(loop=self)

    def create_task(self, coro: Any, **options: Any) -> asyncio.Task[Any]:
        return asyncio.Task(coro, loop=self, **options)

    def call_exception_handler(self, context: dict[str, Any]) -> None:
        self._error = self._error or context.get("exception") or RuntimeError(context["message"])

    def get_debug(self) -> bool:
        return False

    def is_running(self) -> bool:
        return True

    def is_closed(self) -> bool:
        return False

    # For asyncio.Runner, which pytest-asyncio uses. There are no threads or files to close.

    def _nothing(self, *_: object) -> None: ...

    async def _nothing_to_await(self, *_: object) -> None: ...

    close = set_debug = _nothing  # type: ignore[assignment]
    shutdown_asyncgens = shutdown_default_executor = _nothing_to_await
    call_soon_threadsafe = call_soon  # type: ignore[assignment]  # on Ctrl-C


def run_virtual(main: Coroutine[Any, Any, _T]) -> _T:
    # The base class is abstract only for type checkers: what is left out here is I/O.
    return VirtualLoop().run(main)  # type: ignore[abstract]
