"""Finding a plug-in. Only a command line or a program names one, and never a scenario."""

import importlib.util
import os
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from mihlab.support.errors import InputError

GROUP = "mihlab.plugins"

PluginSource = str | os.PathLike[str] | object


@dataclass(frozen=True)
class Plugin:
    name: str
    policy: Callable[..., Any] | None
    solver: Callable[..., Any] | None

    def fault(self, text: str) -> InputError:
        return InputError(f"plug-in {self.name}: {text}")


def load_plugin(source: PluginSource) -> Plugin:
    """From a Python file, an entry point's name, or any object with a ``policy`` or ``solver``."""
    if isinstance(source, str | os.PathLike):
        name = os.fspath(source)
        found = _from_file(name) if name.endswith(".py") else _from_entry_point(name)
    else:
        name, found = getattr(source, "__name__", type(source).__name__), source
    policy, solver = (getattr(found, each, None) for each in ("policy", "solver"))
    plugin = Plugin(
        name, policy if callable(policy) else None, solver if callable(solver) else None
    )
    if not (plugin.policy or plugin.solver):
        raise plugin.fault("it has no function. Define policy(call, cells) or solver(problem).")
    return plugin


@contextmanager
def blamed(name: str, doing: str, file: str | None) -> Iterator[None]:
    """Turn a plug-in's exception into one line, with its last place in the plug-in's file."""
    try:
        yield
    except (Exception, SystemExit) as error:
        if isinstance(error, SystemExit) and error.code in (129, 143):  # a signal, not the plug-in
            raise
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == file]
        text = " ".join(str(error).split())[:300]
        if isinstance(error, SyntaxError) and error.filename == file:
            lines, text = [error.lineno], error.msg
        place = f"{name}:{lines[-1]}" if lines else name
        cause = f"{type(error).__name__}: {text}".rstrip(": .")
        raise InputError(f"plug-in {place}: {doing} raised {cause}. Mend the plug-in.") from error


def _from_file(name: str) -> object:
    if not os.path.isfile(name):  # noqa: PTH113  (Path.is_file raises on a name that is too long)
        raise InputError(f"plug-in {name}: there is no such file. Check the path.")
    path = Path(name).resolve()
    spec = importlib.util.spec_from_file_location(f"mihlab_plugin_{path.stem}", path)
    assert spec
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    # Compiled afresh: cached bytecode would miss an edit made within the same second.
    with blamed(name, "loading it", str(path)):
        exec(compile(path.read_bytes(), path, "exec"), vars(module))
    return module


def _from_entry_point(name: str) -> object:
    known = entry_points(group=GROUP)
    if name not in known.names:
        mend = (
            f"or one of: {', '.join(sorted(known.names))}" if known else "since none is installed"
        )
        raise InputError(f"plug-in {name}: there is no such entry point. Name a .py file, {mend}.")
    with blamed(name, "loading it", None):
        return known[name].load()
