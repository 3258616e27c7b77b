"""A batch: its jobs go to a pool, their results to a journal, and from there to the caller."""

import pickle
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple, Protocol, TypeVar

from mihlab.experiments.batch.cluster import ClusterPool
from mihlab.experiments.batch.journal import Journal
from mihlab.experiments.batch.local import LocalPool, cores
from mihlab.experiments.batch.worker import NO_MEMORY, Answer, decode
from mihlab.records.folder import staged
from mihlab.support import signals

Job = TypeVar("Job")
Result = TypeVar("Result")


class Failure(NamedTuple):
    job: str
    """The job's ``str()``."""
    cause: str
    traceback: str


class Watcher(Protocol):
    def say(self, text: str) -> None: ...
    def progress(self, label: str, done: int, total: int) -> None: ...


class Pool(Protocol):
    def slots(self) -> int: ...
    def submit(self, number: int, task: bytes) -> None: ...
    def next_answer(self) -> tuple[int, Answer]: ...
    def close(self) -> None: ...


class Batch:
    def __init__(self, pool: Pool, journal: Journal, watcher: Watcher) -> None:
        self.failures: list[Failure] = []
        self._pool, self._journal, self._watcher = pool, journal, watcher
        self._stage = 0

    def map(
        self, label: str, work: Callable[[Job], Result], jobs: Sequence[Job]
    ) -> Iterator[tuple[Job, Result]]:
        """Run all jobs, then give each with its result, in the jobs' order and one at a time.

        ``work`` and the jobs must pickle. A result is made of JSON's types and NumPy arrays, so a
        tuple comes back as a list and a key as a string. A job that fails goes to ``failures``.
        """
        self._stage += 1
        stage = self._stage
        if done := self._journal.count(stage):
            self._watcher.say(f"{label}: resuming, with {done:,} of {len(jobs):,} jobs done.")
        missing = [n for n in range(len(jobs)) if not self._journal.has(stage, n)]
        for number, text in self._run(label, work, jobs, missing):
            self._journal.put(stage, number, text)
        stored = ((job, self._journal.get(stage, number)) for number, job in enumerate(jobs))
        return ((job, decode(text)) for job, text in stored if text is not None)

    def recall(
        self,
        label: str,
        work: Callable[[Job], Result],
        jobs: Mapping[str, Job],
        valid: Callable[[Result], bool],
    ) -> Iterator[tuple[Job, Result, bool]]:
        """Like ``map``, for jobs that any batch in this folder may have done, in any order.

        A job's key stands for all that decides its result, except for mihlab's code. With each
        result comes whether it is new. A kept one that is not ``valid`` is made again.
        """
        keys, listed, missing = list(jobs), list(jobs.values()), []
        for number, key in enumerate(keys):
            if (text := self._journal.recall(key)) and valid(result := decode(text)):
                yield listed[number], result, False
            else:
                missing.append(number)
        for number, text in self._run(label, work, listed, missing):
            self._journal.keep(keys[number], text)
            yield listed[number], decode(text), True

    def _run(
        self, label: str, work: Callable[[Job], object], jobs: Sequence[Job], missing: list[int]
    ) -> Iterator[tuple[int, str]]:
        done, failed = len(jobs) - len(missing), dict[int, Failure]()
        self._watcher.progress(label, done, len(jobs))
        for number, answer in self._answers((n, pickle.dumps((work, jobs[n]))) for n in missing):
            if answer == NO_MEMORY:
                raise MemoryError(f"{label}, {jobs[number]}")
            if answer.ok:
                yield number, answer.text
            else:
                failed[number] = Failure(f"{label}, {jobs[number]}", answer.text, answer.traceback)
            done += 1
            self._watcher.progress(label, done, len(jobs))
        self.failures += [failed[number] for number in sorted(failed)]

    def _answers(self, tasks: Iterable[tuple[int, bytes]]) -> Iterator[tuple[int, Answer]]:
        running = 0
        for number, task in tasks:
            while running >= self._pool.slots():
                yield self._pool.next_answer()
                running -= 1
            self._pool.submit(number, task)
            running += 1
        for _ in range(running):
            yield self._pool.next_answer()


@contextmanager
def open_batch(
    folder: Path,
    names: Iterable[str],
    arguments: object,
    watcher: Watcher,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Iterator[Batch]:
    """Publish the results inside the block: the journal goes when it ends with nothing failed.

    ``names`` are the files that the caller will put in ``folder``. ``arguments`` is all that
    decides the jobs and their results, in JSON's types, the contents of input files included.
    With None the journal stays, for ``Batch.recall``.
    """
    _check_folder(folder, names)
    cleanup, finished = ExitStack(), False
    try:
        pool = ClusterPool(scheduler, watcher.say) if scheduler else LocalPool(workers or cores())
        cleanup.callback(pool.close)
        cleanup.callback(_remove_empty, [p for p in (folder, *folder.parents) if not p.exists()])
        folder.mkdir(parents=True, exist_ok=True)
        journal = Journal(folder, arguments)
        cleanup.callback(lambda: journal.close(keep=not finished))
        for path in journal.others():
            watcher.say(f"{path}: not resumed, since it is of other arguments or another version.")
        batch = Batch(pool, journal, watcher)
        yield batch
        finished = arguments is not None and not batch.failures
    finally:
        with signals.deferred():
            cleanup.close()


class _Rehearsal(Exception):
    pass


def _check_folder(folder: Path, names: Iterable[str]) -> None:
    """Find what is in the way before the work, and hold no scratch folder for a kill to leave."""
    with suppress(_Rehearsal), staged(folder, names):
        raise _Rehearsal


def _remove_empty(folders: list[Path]) -> None:
    with suppress(OSError):
        for path in folders:
            path.rmdir()
