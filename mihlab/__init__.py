"""Run IEEE 802.21 handover scenarios, trace their messages, and test priority policies.

The names below are the public interface. The submodules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mihlab.experiments.solving.answer import Answer
from mihlab.records.result import Result
from mihlab.support.errors import InputError

if TYPE_CHECKING:
    from mihlab.experiments.compare.call import compare
    from mihlab.experiments.compare.comparison import Comparison
    from mihlab.experiments.single import run
    from mihlab.experiments.solving.api import solve

__all__ = ["Answer", "Comparison", "InputError", "Result", "compare", "run", "solve"]

_HOMES = {
    "Comparison": "compare.comparison",
    "compare": "compare.call",
    "run": "single",
    "solve": "solving.api",
}


def __getattr__(name: str) -> Any:
    # NumPy and the rest load on first use, so that `mihlab --help` is instant.
    if name in _HOMES:
        return getattr(import_module(f"mihlab.experiments.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'mihlab' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*globals(), *_HOMES]
