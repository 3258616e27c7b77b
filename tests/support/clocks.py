"""Clocks for real sockets, on which a busy machine makes nothing late."""

import asyncio
import itertools
import math
import mmap
import runpy
import selectors
import sys
import threading
import time
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import psutil

_POLL_S = 0.001
_TICK_S = 0.005  # for every two polls, so that idle time passes quickly


class _CountingSelector(selectors.DefaultSelector):
    waited_s = 0.0

    def select(self, timeout=None):
        if (ready := super().select(0)) or timeout == 0:
            return ready
        start, ready = time.monotonic(), super().select(timeout)
        self.waited_s += min(time.monotonic() - start, timeout or 0)
        return ready


class PatientLoop(asyncio.SelectorEventLoop):
    """Its time passes only while it has nothing to do."""

    def __init__(self):
        self._clock, self._readings = _CountingSelector(), itertools.count()
        super().__init__(self._clock)

    def time(self):
        # No two readings are equal, since asyncio fires timers of one instant in any order.
        return self._clock.waited_s + next(self._readings) * 1e-9


@contextmanager
def shared_clock(path, processes):
    """A time in a file, which passes only while none of the processes has work to do.

    It gives an object with ``now`` and ``limit``. The time stands still at the limit.
    """

    def busy(process):
        with suppress(psutil.NoSuchProcess):
            return watched(process.pid).status() in ("running", "disk-sleep")

    def tick():
        while not stop.wait(2 * _POLL_S):
            if clock.now < clock.limit and not any(map(busy, processes)):
                now[0] = clock.now = now[0] + _TICK_S

    path.write_bytes(bytes(8))
    now, stop, watched = _mapped(path), threading.Event(), cache(psutil.Process)
    clock = SimpleNamespace(now=0.0, limit=math.inf)
    (thread := threading.Thread(target=tick)).start()
    try:
        yield clock
    finally:
        stop.set()
        thread.join()


def _mapped(path):
    with path.open("r+b") as file:
        return memoryview(mmap.mmap(file.fileno(), 8)).cast("d")


def _mihlab_on_shared_clock():
    """The arguments are a command of mihlab, or an asyncio program and its own."""
    from mihlab.cli import main
    from mihlab.engines import wallclock

    def select(self, timeout=None):
        return plain(self, timeout and _POLL_S * self.speed)  # the timeout is not in real time

    now, plain = _mapped(Path(sys.argv.pop(1))), wallclock._Selector.select
    wallclock.time, wallclock._Selector.select = SimpleNamespace(monotonic=lambda: now[0]), select
    if not sys.argv[1].endswith(".py"):
        main()
        return

    async def started(program):
        wallclock.start_clock()
        await program

    asyncio.run = lambda program: wallclock.run_on_wall_clock(started(program), 1)
    del sys.argv[0]
    runpy.run_path(sys.argv[0], run_name="__main__")


if __name__ == "__main__":
    _mihlab_on_shared_clock()
