"""The command line. Commands import what they need when they run, so that --help is instant."""

import gc
import io
import os
import signal
import sys
import threading
import warnings
from typing import Annotated

import typer

from mihlab.cli import (
    compare,
    explain,
    node,
    reference,
    run,
    scenarios,
    solve,
    study,
    trace,
    wireshark,
)
from mihlab.support import memory
from mihlab.support.errors import InputError
from mihlab.support.signals import STOP_SIGNALS

_NO_MEMORY = (
    "out of memory. Make the input smaller, use fewer --workers in a batch, or allow more memory "
    "(see ulimit -v)."
)

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command("run")(run.run)
app.command("list")(scenarios.list_bundled)
app.command("init")(scenarios.init)
app.command("check")(scenarios.check)
app.command("schema")(reference.schema)
app.command("trace")(trace.trace)
app.command("wireshark")(wireshark.wireshark)
app.command("explain")(explain.explain)
app.command("solve")(solve.solve)
app.command("study")(study.study)
app.command("compare")(compare.compare)
app.command("node")(node.node)


def _version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"mihlab {version('mihlab')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Run IEEE 802.21 handover scenarios, trace their messages, and test priority policies."""


def _stop(number: int, frame: object) -> None:
    # The signal may land between the making of a coroutine and its first step.
    warnings.filterwarnings("ignore", "coroutine .* was never awaited", RuntimeWarning)
    if number == signal.SIGINT:
        raise KeyboardInterrupt
    raise SystemExit(128 + number)  # unwinding removes the files of the unfinished run


def _stop_again(lost: "sys.UnraisableHookArgs") -> None:
    """Python drops an exception that a signal raises in a finaliser, as when a task is freed."""
    error = lost.exc_value
    if isinstance(error, KeyboardInterrupt | SystemExit):
        number = error.code if isinstance(error, SystemExit) else 128 + signal.SIGINT
        if isinstance(number, int) and number - 128 in STOP_SIGNALS:
            threading.Timer(0.01, signal.raise_signal, [number - 128]).start()
            return
    sys.__unraisablehook__(lost)


def _dispatch() -> None:
    try:
        app(prog_name="mihlab")
    except SystemExit as stop:
        # Typer and Rich exit with 1 on a closed pipe, which would read as a failed expectation.
        if isinstance(stop.__context__, BrokenPipeError):
            raise stop.__context__ from None
        sys.stdout.flush()
        raise


def main() -> None:
    for number in STOP_SIGNALS:
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, _stop)
    # A file's name may not fit the console's code page.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    memory.guard_imports()
    hook, sys.unraisablehook = sys.unraisablehook, _stop_again
    try:
        with memory.reserve():
            _dispatch()
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(141)
    except Exception as error:
        if memory.exhausted(error):
            print(f"mihlab: {_NO_MEMORY}", file=sys.stderr)
        elif isinstance(error, InputError):
            print(f"mihlab: {error}", file=sys.stderr)
        else:
            raise
        sys.exit(2)
    finally:
        sys.unraisablehook = hook
        gc.freeze()  # or the exit spends a fortieth of a large run on freeing object after object
