"""Running out of memory, in the many forms that it takes."""

import errno
import mmap
import os
import sys
from contextlib import AbstractContextManager

from mihlab.support.errors import InputError

_RESERVE = 4 << 20
_BLAS_ROOM = 72 << 20  # a little less than importing NumPy, or SciPy's linear algebra, takes
# What the dynamic loader, the threads and C extensions say when `ulimit -v` refuses them.
_UNDER_A_LIMIT = (
    "failed to map segment",
    "cannot map zero-fill pages",
    "cannot allocate memory",
    "can't start new thread",
    "can't allocate lock",
    "without exception set",
    "without setting an exception",
)


def exhausted(error: BaseException | None) -> bool:
    """Whether a lack of memory is this error, or lies behind it."""
    while error:
        if isinstance(error, InputError) and not isinstance(error.__context__, OSError):
            return False  # it says more, such as the line of a plug-in
        if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
            return True
        if b"MemoryError" in _stderr(error):
            return True
        if _limited() and any(words in str(error).lower() for words in _UNDER_A_LIMIT):
            return True
        error = error.__context__
    return False


def reserve() -> AbstractContextManager[object]:
    """Memory that is given back as the block ends, so that cleaning up after it has some."""
    return mmap.mmap(-1, _RESERVE)


def guard_imports() -> None:
    """Under a limit, make loading OpenBLAS raise. Left alone, it exits or retries for ever."""
    if _limited():
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # each takes another 40 MiB
        sys.meta_path.insert(0, _BlasGuard())


class _BlasGuard:
    def __init__(self) -> None:
        self._unloaded = {"numpy", "scipy"} - sys.modules.keys()  # each brings a copy

    def find_spec(self, name: str, *_: object, **__: object) -> None:
        package = name.partition(".")[0]
        if name in ("numpy", "scipy.linalg", "scipy.special") and package in self._unloaded:
            mmap.mmap(-1, _BLAS_ROOM).close()
            self._unloaded.remove(package)


def _stderr(error: BaseException) -> bytes:
    """Of a child process that failed, such as the exact solver's."""
    said = getattr(error, "stderr", None)
    return said if isinstance(said, bytes) else b""


if sys.platform == "win32":

    def _limited() -> bool:
        return False

else:
    import resource

    def _limited() -> bool:
        return resource.getrlimit(resource.RLIMIT_AS)[0] != resource.RLIM_INFINITY
