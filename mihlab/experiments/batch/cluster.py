"""The workers of a Dask cluster."""

import logging
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

from mihlab.experiments.batch.version import code_version
from mihlab.experiments.batch.worker import Answer
from mihlab.support.errors import InputError

CONNECT_TIMEOUT_S = 10
_POLL_S = 2


class ClusterPool:
    def __init__(self, address: str, say: Callable[[str], None]) -> None:
        self._place, self._say = f"--scheduler {address}", say
        self._futures: dict[int, Any] = {}
        self._done: SimpleQueue[int] = SimpleQueue()
        self._threads = -1
        self._client = self._connect(address)

    def slots(self) -> int:
        """No more than can run: Dask blames a worker's death on the tasks queued there too."""
        try:
            threads = sum(self._client.nthreads().values())
        except Exception as error:  # Dask raises a bare Exception once the client has closed
            raise self._lost() from error
        if threads == 0 != self._threads:
            self._say(f"{self._place}: it has no workers. Waiting for one to join.")
        self._threads = threads
        return max(threads, 1)

    def submit(self, number: int, task: bytes) -> None:
        try:
            future = self._client.submit(_portable_attempt(), task, code_version(), pure=False)
        except Exception as error:
            raise self._lost() from error
        self._futures[number] = future
        future.add_done_callback(lambda _: self._done.put(number))

    def next_answer(self) -> tuple[int, Answer]:
        while True:
            with suppress(Empty):
                number = self._done.get(timeout=_POLL_S)
                return number, self._answer(self._futures.pop(number))
            self.slots()  # which notices that the scheduler or the last worker has gone

    def close(self) -> None:
        self._client.close()

    def _connect(self, address: str) -> Any:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                f"{self._place}: Dask is not installed. Install the extra mihlab[cluster]."
            ) from None
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # we say it in a line
        connect: Any = Client
        try:
            return connect(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(
                f"{self._place}: cannot connect: {error}. Give the address that `dask scheduler` "
                "prints, such as tcp://127.0.0.1:8786."
            ) from None

    def _answer(self, future: Any) -> Answer:
        from distributed import KilledWorker

        try:
            answer = future.result()
        except KilledWorker:
            return Answer(False, "its worker died at each of Dask's tries")
        except Exception as error:  # not the job's: attempt() catches those
            raise self._lost() from error
        if answer is None:
            raise InputError(
                f"{self._place}: a worker lacks mihlab, or has another version of it or of its "
                "numerical libraries. Install the same everywhere, and restart the workers."
            )
        return Answer(*answer)

    def _lost(self) -> InputError:
        return InputError(
            f"{self._place}: the cluster is gone, or runs another Python or Dask. Once that is "
            "mended, the same command resumes."
        )


def _portable_attempt() -> Callable[[bytes, str], tuple[Any, ...] | None]:
    """A nested function travels by value, so a worker without mihlab answers and does not crash."""

    def mihlab_job(task: bytes, version: str) -> tuple[Any, ...] | None:
        try:
            from mihlab.experiments.batch.version import code_version
            from mihlab.experiments.batch.worker import attempt
        except ImportError:
            return None
        # Checked at each job, since workers may join at any time.
        return tuple(attempt(task)) if version == code_version() else None

    return mihlab_job
