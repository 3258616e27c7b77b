"""Long work in compiled code, during which Python would not hear Ctrl-C."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

T = TypeVar("T")


def interruptible(
    work: Callable[[], T],
    cancel: Callable[[], object],
    tick_s: float | None = None,
    tick: Callable[[], object] = object,
) -> T:
    """Do the work in a thread. If the wait is interrupted, ``cancel`` must make it end soon.

    Meanwhile ``tick`` is called every ``tick_s``.
    """
    with ThreadPoolExecutor(1) as pool:
        try:
            future = pool.submit(work)
            while wait([future], tick_s).not_done:
                tick()
            return future.result()
        finally:
            cancel()
