"""The files that a plug-in reads or imports. A kept run is stale once one of them has changed."""

import hashlib
import os
import site
import sys
import sysconfig
from contextlib import suppress
from functools import cache
from importlib.util import source_from_cache
from pathlib import Path
from typing import Any

from mihlab.experiments.batch.version import PACKAGES

Reads = dict[str, str | None]
"""Each file's checksum when it was first read."""


def not_the_users() -> tuple[str, ...]:
    """How the paths of mihlab, the libraries and the system begin."""
    ours = (Path(__file__).parents[3] / package for package in PACKAGES)
    libraries = sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages()
    return tuple(f"{folder}{os.sep}" for folder in (*ours, *libraries, "/dev", "/proc", "/sys"))


@cache
def watch() -> Reads:
    """From now on, since a module that one run imports serves the process's later runs too."""
    reads: Reads = {}
    skipped = not_the_users()

    def note(event: str, details: tuple[Any, ...]) -> None:
        if event != "open" or isinstance(details[0], int) or details[2] & os.O_WRONLY:
            return
        path = str(Path(os.fsdecode(details[0])).absolute())
        if path.endswith(".pyc"):
            with suppress(ValueError):
                path = source_from_cache(path)
        if path not in reads and not path.startswith(skipped):
            reads[path] = None  # first, since the checksum opens it again
            reads[path] = checksum(path)

    sys.addaudithook(note)
    return reads


def checksum(path: str) -> str | None:
    with suppress(OSError, ValueError):
        if Path(path).is_file():
            with Path(path).open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return None
