"""Worker processes on this machine.

The standard process pool fails every job when one worker dies, and outlives a killed parent.
"""

import errno
import os
import pickle
import subprocess
import sys
import threading
from contextlib import suppress
from queue import SimpleQueue

from mihlab.experiments.batch.worker import NO_MEMORY, Answer

_SERVE = "from mihlab.experiments.batch.worker import serve; serve()"
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def cores() -> int:
    """Those that this process may use, which in a batch system are not all."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class LocalPool:
    """Starts a worker whenever a task finds none idle, which also replaces the dead."""

    def __init__(self, workers: int) -> None:
        self._size = workers
        self._alive: list[subprocess.Popen[bytes]] = []
        self._idle: list[subprocess.Popen[bytes]] = []
        self._answers: SimpleQueue[tuple[int, Answer, subprocess.Popen[bytes]]] = SimpleQueue()

    def slots(self) -> int:
        return self._size

    def submit(self, number: int, task: bytes) -> None:
        while self._idle and self._idle[-1].poll() is not None:
            self._end(self._idle.pop())
        worker = self._idle.pop() if self._idle else self._start()

        def converse() -> None:
            self._answers.put((number, _ask(worker, task), worker))

        threading.Thread(target=converse, daemon=True).start()

    def next_answer(self) -> tuple[int, Answer]:
        number, answer, worker = self._answers.get()
        self._idle.append(worker)
        return number, answer

    def close(self) -> None:
        for worker in self._alive[:]:
            self._end(worker)

    def _start(self) -> "subprocess.Popen[bytes]":
        path = os.pathsep.join(entry or os.curdir for entry in sys.path)
        worker = subprocess.Popen(
            [sys.executable, "-P", "-c", _SERVE],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**_ONE_THREAD, **os.environ, "PYTHONPATH": path},
            start_new_session=True,  # out of the way of the terminal's Ctrl-C
        )
        self._alive.append(worker)
        return worker

    def _end(self, worker: "subprocess.Popen[bytes]") -> None:
        with suppress(OSError), worker:  # which closes its pipes and waits
            worker.kill()
        self._alive.remove(worker)


def _ask(worker: "subprocess.Popen[bytes]", task: bytes) -> Answer:
    assert worker.stdin and worker.stdout
    try:
        pickle.dump(task, worker.stdin)
        worker.stdin.flush()
        answer: Answer = pickle.load(worker.stdout)
    except MemoryError:
        return NO_MEMORY
    except (EOFError, OSError, ValueError, pickle.UnpicklingError):
        status = worker.wait()
        if status == errno.ENOMEM:
            return NO_MEMORY
        how = f"by signal {-status}" if status < 0 else f"with status {status}"
        return Answer(False, f"its worker died {how}")
    return answer
