"""Ctrl-C and its kin, at a moment of our choosing."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

STOP_SIGNALS = [each for each in signal.Signals if each.name in ("SIGINT", "SIGTERM", "SIGHUP")]
"""Windows has no SIGHUP, which tells of a closed terminal."""


@contextmanager
def deferred(notify: Callable[[], object] = lambda: None) -> Iterator[None]:
    """Put a request to stop off until the block is over. ``notify`` hears of it at once."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []

    def catch(number: int, frame: object) -> None:
        caught.append(number)
        notify()

    heeded = [each for each in STOP_SIGNALS if signal.getsignal(each) != signal.SIG_IGN]
    handlers = {number: signal.signal(number, catch) for number in heeded}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if caught:
            signal.raise_signal(caught[0])
