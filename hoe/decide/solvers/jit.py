"""Compiling with Numba, and caching the result wherever that is possible."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

from hoe.decide.arrays import Floats, Ints
from hoe.decide.solvers.problem import Problem

F = TypeVar("F", bound=Callable[..., Any])

_njit: Any = numba.njit
_ENTRY = {"nogil": True, "error_model": "numpy"}
_INTERNAL = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "error_model": "numpy"}

PROBLEM = "float64[:, ::1], int64[:, ::1], int64[::1], float64[:, ::1]"
"""The types of ``arrays``."""


def arrays(problem: Problem) -> tuple[Floats, Ints, Ints, Floats]:
    """A problem as kernels take it. Arrays that already suit are not copied."""
    return (
        _plain(problem.profit, np.float64),
        _plain(problem.weight, np.int64),
        _plain(problem.capacity, np.int64),
        _plain(problem.desirability, np.float64),
    )


def _plain(array: Any, dtype: type) -> Any:
    array = np.ascontiguousarray(array, dtype)
    return array if array.flags.carray else array.copy()


def kernel(*types: str) -> Callable[[F], F]:
    """Compile now a function that Python calls.

    It gets one signature: with more, processes that fill the cache at once can mix up its index.
    """

    def compile_now(function: F) -> F:
        # Numba notices edits to a kernel's own file only, and not to the routines that it calls.
        function.__qualname__ += f"_{_fingerprint(Path(function.__code__.co_filename).parent):08x}"
        signature = f"({', '.join(types)},)"
        try:
            return cast(F, _njit(signature, cache=True, **_ENTRY)(function))
        except Exception:  # no folder is writable, the disk is full, or the cache is damaged
            return cast(F, _njit(signature, **_ENTRY)(function))

    return compile_now


def routine(function: F) -> F:
    """A function that only compiled code calls. It is cached as a part of its callers."""
    return cast(F, _njit(_nrt=True, **_INTERNAL)(function))


def leaf(function: F) -> F:
    """A routine that neither makes nor returns arrays, and so can skip counting references."""
    return cast(F, _njit(_nrt=False, forceinline=True, **_INTERNAL)(function))


def _fingerprint(folder: Path) -> int:
    sources = {*folder.glob("*.py"), *Path(__file__).parent.glob("*.py")}
    return zlib.crc32(b"".join(path.read_bytes() for path in sorted(sources)))
