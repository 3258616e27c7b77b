"""Run IEEE 802.21 handover scenarios, trace their messages, and test priority policies.

The names below are the public interface. The submodules are internal.
"""

from typing import TYPE_CHECKING, Any

from mihlab.experiments.solving.answer import Answer
from mihlab.records.result import Result
from mihlab.support.errors import InputError

if TYPE_CHECKING:
    from mihlab.experiments.single import run
    from mihlab.experiments.solving.api import solve

__all__ = ["Answer", "InputError", "Result", "run", "solve"]


def __getattr__(name: str) -> Any:
    # NumPy and the rest load on first use, so that `mihlab --help` is instant.
    if name == "run":
        from mihlab.experiments.single import run

        return run
    if name == "solve":
        from mihlab.experiments.solving.api import solve

        return solve
    raise AttributeError(f"module 'mihlab' has no attribute {name!r}")
