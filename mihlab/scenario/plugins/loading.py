"""Finding a plug-in. Only a command line or a program names one, and never a scenario."""

import importlib.util
import inspect
import os
import sys
import traceback
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any, get_args

from mihlab.support.errors import InputError
from networks.reports import EventName

GROUP = "mihlab.plugins"

ARGUMENTS = {"rank": 2, "policy": 2, "solver": 1, "on_outcome": 1}
"""What a plug-in may define, and the arguments of each before the context."""
EVENTS: tuple[str, ...] = get_args(EventName)
TRIGGERS = ("going-down", "efficiency", "detected", "periodic", *EVENTS)
"""Those that a plug-in may choose among. The others cannot go unanswered."""

PluginSource = str | os.PathLike[str] | object

_ROLES = ("policy", "solver", "rank")
_folders: list[Path] = []
_loaded_before: set[str] = set()


@dataclass(frozen=True)
class Plugin:
    name: str
    policy: Callable[..., Any] | None = None
    solver: Callable[..., Any] | None = None
    rank: Callable[..., Any] | None = None
    on_outcome: Callable[..., Any] | None = None
    triggered_by: frozenset[str] | None = None
    kind: type | None = None
    """The class whose methods those are. Each run makes its own instance."""

    def fault(self, text: str) -> InputError:
        return InputError(f"plug-in {self.name}: {text}")


def load_plugin(source: PluginSource) -> Plugin:
    """From a Python file, an entry point's name, a function, a class or any other object."""
    if isinstance(source, Plugin):
        return source
    if isinstance(source, str | os.PathLike):
        name = os.fspath(source)
        found = _from_file(name) if name.endswith(".py") else _from_entry_point(name)
    else:
        name, found = getattr(source, "__name__", type(source).__name__), source
    module = found
    if isinstance(found, ModuleType) and not _functions(found):
        found = _within(found, name)
    if functions := _functions(found):
        if len(functions) > 1:  # beside a policy or a solver, it is that one's helper
            functions.pop("rank", None)
    elif callable(found) and not isinstance(found, type):
        functions = {_role(found): found}
    else:
        raise Plugin(name).fault(
            "it has no function. Define rank(call, cells, context), policy(call, cells) or "
            "solver(problem)."
        )
    # A class whose functions take no ``self`` is only a namespace.
    kind = found if isinstance(found, type) and any(map(_is_method, functions.values())) else None
    on_outcome, chosen = (
        getattr(found, key, getattr(module, key, None)) for key in ("on_outcome", "triggered_by")
    )
    functions |= {"on_outcome": on_outcome} if callable(on_outcome) else {}
    return Plugin(name, **functions, triggered_by=triggers(chosen, name), kind=kind)


def _is_method(function: Callable[..., Any]) -> bool:
    first, second, *_ = *(each.name for each in _positional(function)), "", ""
    return first == "self" or second in ("call", "problem")


def takes_context(function: Callable[..., Any], after: int) -> bool:
    """An argument that has a default is the user's own, unless it is called ``context``."""
    extra = _positional(function)[after:]
    return bool(extra) and (extra[0].default is extra[0].empty or extra[0].name == "context")


def file_of(function: Callable[..., Any]) -> str | None:
    """None for one of mihlab's own, whose lines would mean nothing to a user."""
    ours = str(getattr(function, "__module__", "")).startswith("mihlab.")
    return None if ours else getattr(getattr(function, "__code__", None), "co_filename", None)


def _positional(function: Callable[..., Any]) -> list[inspect.Parameter]:
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):  # it is compiled
        return []
    return [x for x in parameters if x.kind in (x.POSITIONAL_ONLY, x.POSITIONAL_OR_KEYWORD)]


def _functions(found: object) -> dict[str, Callable[..., Any]]:
    return {role: x for role in _ROLES if callable(x := getattr(found, role, None))}


def _role(function: Callable[..., Any]) -> str:
    """Of a bare function: by the end of its name, or else by its arguments."""
    name = getattr(function, "__name__", "")
    if role := next((x for x in _ROLES if name.endswith((x, f"{x}er"))), None):
        return role
    if takes_context(function, 2):
        return "rank"
    return "policy" if takes_context(function, 1) else "solver"


def _within(module: ModuleType, name: str) -> object:
    """What a module calls ``plugin``, or else its one class that no other extends."""
    if hasattr(module, "plugin"):
        return module.plugin
    classes = [x for x in vars(module).values() if isinstance(x, type) and _functions(x)]
    classes = [x for x in classes if x.__module__ == module.__name__] or classes
    last = [x for x in dict.fromkeys(classes) if not any(x in y.__mro__[1:] for y in classes)]
    if len(last) > 1:
        names = " and ".join(x.__name__ for x in last)
        raise Plugin(name).fault(f"it has {names}. Choose one: plugin = {last[0].__name__}")
    return last[0] if last else module


def triggers(chosen: Any, name: str) -> frozenset[str] | None:
    if chosen is None:
        return None
    chosen = [chosen] if isinstance(chosen, str) or not isinstance(chosen, Collection) else chosen
    for each in chosen:
        if each not in TRIGGERS:
            mend = f"Use any of: {', '.join(TRIGGERS)}."
            raise Plugin(name).fault(f"triggered_by cannot choose {each!r:.60}. {mend}")
    return frozenset(chosen)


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
    _open_folder(path.parent)
    # Compiled afresh: cached bytecode would miss an edit made within the same second.
    with blamed(name, "loading it", str(path)):
        exec(compile(path.read_bytes(), path, "exec"), vars(module))
    return module


def _open_folder(folder: Path) -> None:
    """Let a plug-in import its neighbours, and forget those of the one before.

    The folder comes last, so that a file in it hides no module that mihlab has yet to import.
    """
    while _folders:
        earlier = _folders.pop()
        if str(earlier) in sys.path:
            sys.path.remove(str(earlier))
        own = {name for name, module in list(sys.modules.items()) if _is_in(earlier, name, module)}
        for name in [name for name in sys.modules if name.partition(".")[0] in own]:
            del sys.modules[name]
    if not any(Path(each).resolve() == folder for each in sys.path):
        sys.path.append(str(folder))
        _folders[:] = [folder]
        _loaded_before.clear()
        _loaded_before.update(sys.modules)
    importlib.invalidate_caches()


def _is_in(folder: Path, name: str, module: object) -> bool:
    if "." in name or name in _loaded_before:
        return False
    spec = getattr(module, "__spec__", None)
    places = [spec.origin, *(spec.submodule_search_locations or ())] if spec else []
    return str(folder / f"{name}.py") in places or str(folder / name) in places


def _from_entry_point(name: str) -> object:
    known = entry_points(group=GROUP)
    if name not in known.names:
        mend = (
            f"or one of: {', '.join(sorted(known.names))}" if known else "since none is installed"
        )
        raise InputError(f"plug-in {name}: there is no such entry point. Name a .py file, {mend}.")
    with blamed(name, "loading it", None):
        return known[name].load()
