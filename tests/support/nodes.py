"""Processes on a shared clock, which a test can hold."""

import socket
import time
from contextlib import ExitStack

from tests.support import clocks
from tests.support.cli import spawn

ROLES = ("hoe", "infoserver", "radio")


def free_ports(count):
    with ExitStack() as stack:
        sockets = [stack.enter_context(socket.socket()) for _ in range(count)]
        for each in sockets:
            each.bind(("127.0.0.1", 0))
        return [each.getsockname()[1] for each in sockets]


class Starter:
    """Call it with a command of mihlab, or with a program and its arguments."""

    def __init__(self, path, processes, clock):
        self._path, self._processes, self.clock = path, processes, clock

    def __call__(self, *args):
        self._processes.append(spawn(*args, program=("-P", clocks.__file__, self._path)))
        return self._processes[-1]

    def let_pass(self, seconds):
        """Then the clock stands still."""
        self.clock.limit = self.clock.now + seconds
        while self.clock.now < self.clock.limit:
            time.sleep(0.002)
