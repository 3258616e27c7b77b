"""What the commands that run a batch share: options, progress, and how they end."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

from mihlab.support.errors import InputError

if TYPE_CHECKING:
    from mihlab.experiments.batch import Failure, Watcher

WorkersOption = Annotated[
    int | None, typer.Option(metavar="N", help="Processes on this machine. [default: all cores]")
]
SchedulerOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")
]
_MOST_WORKERS = 1024
_MOST_LISTED = 10
_LOG_EVERY_S = 30


@contextmanager
def watching(workers: int | None, scheduler: str | None) -> Iterator["Watcher"]:
    """Around a batch: its options are checked, its progress is shown, and Ctrl-C is explained."""
    _check(workers, scheduler)
    try:
        with _Display() as display:
            yield display
    except KeyboardInterrupt:
        print("mihlab: interrupted. The same command resumes from here.", file=sys.stderr)
        raise typer.Exit(130) from None


def exit_if_failed(failures: "list[Failure]") -> None:
    if not failures:
        return
    lines = [f"  {failure.job}: {failure.cause}" for failure in failures[:_MOST_LISTED]]
    if len(failures) > _MOST_LISTED:
        lines.append(f"  and {len(failures) - _MOST_LISTED:,} more")
    print(
        f"mihlab: {len(failures):,} of the jobs FAILED, and the results leave them out. "
        "The same command tries only those again.",
        *lines,
        sep="\n",
        file=sys.stderr,
    )
    raise typer.Exit(1)


def _check(workers: int | None, scheduler: str | None) -> None:
    if workers is not None and scheduler is not None:
        raise InputError("--workers: a cluster has its own workers. Drop it, or drop --scheduler.")
    if workers is not None and not 1 <= workers <= _MOST_WORKERS:
        raise InputError(f"--workers {workers}: it is out of range. Use 1 to {_MOST_WORKERS}.")
    if scheduler is not None and not scheduler.strip():
        raise InputError("--scheduler: it is empty. Give the address that `dask scheduler` prints.")


class _Display(ExitStack):
    """A bar on a terminal, and a line now and then in a log."""

    _advance: Callable[[float], None] | None = None
    _logged_s = 0.0

    def say(self, text: str) -> None:
        print(f"mihlab: {text}", file=sys.stderr)

    def progress(self, label: str, done: int, total: int) -> None:
        from mihlab.cli.display import progress_bar

        if self._advance is None:
            self._advance = self.enter_context(progress_bar(label, total))
            self._logged_s = time.monotonic()
        self._advance(done)
        if not sys.stderr.isatty() and time.monotonic() - self._logged_s >= _LOG_EVERY_S:
            self.say(f"{label}: {done:,} of {total:,} jobs done.")
            self._logged_s = time.monotonic()
        if done == total:
            self.close()
            self._advance = None
