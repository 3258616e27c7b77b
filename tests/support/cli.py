"""The command line, as a user meets it."""

import io
import signal
import subprocess
import sys
from contextlib import chdir, redirect_stderr, redirect_stdout
from typing import NamedTuple
from unittest.mock import patch

from mihlab.cli import main
from mihlab.support.signals import STOP_SIGNALS

SMALL = """\
format = 1
duration_s = 3

[hoe]
solver = "regret"

[[cells]]
id = "bs1"
tech = "lte"
position = [0, 0]

[[cells]]
id = "ap1"
tech = "wifi"
position = [100, 0]

[[terminals]]
id = "mt1"
level = 3
rate_kbps = 500
path = [[0, 110, 0], [100, 400, 0]]

[[groups]]
id = "crowd"
count = 4
rate_kbps = [32, 300]
area = [-200, -200, 200, 200]
mobility = { model = "random-waypoint", speed_mps = [0.5, 1.5] }
calls = { rate_per_s = 2, mean_hold_s = 60 }

[[events]]
at_s = 2
cell = "ap1"
state = "down"

[[expect]]
metric = "levels.3.blocked"
max = 0
"""
"""A scenario with a table of each kind, which runs in a moment."""


class Outcome(NamedTuple):
    status: int
    stdout: str
    stderr: str


def mihlab(*args, cwd=None):
    """Run a command in this process. What a user would see as a traceback is raised."""
    out, err, status = io.StringIO(), io.StringIO(), 0
    handlers = {number: signal.getsignal(number) for number in STOP_SIGNALS}
    argv = patch.object(sys, "argv", ["mihlab", *map(str, args)])
    try:
        with argv, chdir(cwd or "."), redirect_stdout(out), redirect_stderr(err):
            main()
    except SystemExit as stop:
        status = stop.code or 0
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    return Outcome(status, out.getvalue(), err.getvalue())


def spawn(*args, program=("-m", "mihlab"), **options):
    """Start a command as a process, for what needs one: signals, pipes and encodings."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **options}
    return subprocess.Popen([sys.executable, *program, *map(str, args)], **options)


def refusal(*args, cwd=None):
    """The message of a command that must refuse its input: status 2, one line, and no output."""
    status, stdout, stderr = mihlab(*args, cwd=cwd)
    assert (status, stdout, stderr.count("\n")) == (2, "", 1), stderr
    assert stderr.startswith("mihlab: ")
    return stderr.removeprefix("mihlab: ").rstrip("\n")


def contents(folder):
    """Everything under a folder, hidden or not."""
    paths = sorted(folder.rglob("*"))
    return {str(p.relative_to(folder)): p.read_bytes() if p.is_file() else None for p in paths}
