"""Compiling with Numba, and caching the result wherever that is possible."""

import functools
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

F = TypeVar("F", bound=Callable[..., Any])

_numba: Any = numba
_njit = functools.partial(_numba.njit, error_model="numpy")
_INTERNAL = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}

INT, FLOAT = _numba.int64, _numba.float64


def array(dtype: Any, dimensions: int = 1) -> Any:
    return _numba.types.Array(_numba.from_dtype(np.dtype(dtype)), dimensions, "C")


def kernel(*types: Any, allocates: bool = True) -> Callable[[F], F]:
    """Compile now a function that Python calls. One that makes no arrays counts no references.

    It gets one signature: with more, processes that fill the cache at once can mix up its index.
    That is in Numba's types, or all in its strings.
    """
    signature = f"({', '.join(types)},)" if isinstance(types[0], str) else types
    compiler = functools.partial(_njit, signature, nogil=True, _nrt=allocates)

    def compile_now(function: F) -> F:
        function.__qualname__ += f"_{_fingerprint(function):08x}"
        try:
            return cast(F, compiler(cache=True)(function))
        except Exception:  # no folder is writable, the disk is full, or the cache is damaged
            return cast(F, compiler()(function))

    return compile_now


def routine(function: F) -> F:
    """A function that only compiled code calls. It is cached as a part of its callers."""
    return cast(F, _njit(_nrt=True, **_INTERNAL)(function))


def leaf(function: F) -> F:
    """A routine that neither makes nor returns arrays, and so can skip counting references."""
    return cast(F, _njit(_nrt=False, forceinline=True, **_INTERNAL)(function))


def _fingerprint(function: Callable[..., Any]) -> int:
    """Numba notices edits to a kernel's own file only, and not to the routines that it calls."""
    files, waiting = set(), [function]
    while waiting:
        if (file := (each := waiting.pop()).__code__.co_filename) not in files:
            files.add(file)
            names = each.__globals__.values()
            waiting += [x.py_func for x in names if _numba.extending.is_jitted(x)]
    sources = {Path(__file__), *(x for file in files for x in Path(file).parent.glob("*.py"))}
    return zlib.crc32(b"".join(path.read_bytes() for path in sorted(sources)))
