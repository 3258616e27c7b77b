"""A plug-in that is a function, a class or an object, as it was when the comparison began."""

import hashlib
import inspect
import io
import pickle
import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from types import CodeType
from typing import Any

import cloudpickle

from mihlab.experiments.compare.reads import not_the_users
from mihlab.support.errors import InputError


@dataclass(frozen=True)
class Snapshot:
    name: str
    digest: bytes
    """Of its code, its state and the globals that it uses."""
    data: bytes = field(repr=False)

    @classmethod
    def of(cls, plugin: object) -> "Snapshot":
        name = str(getattr(plugin, "__name__", type(plugin).__name__))
        try:
            with _users_modules_by_value():
                data, essence = _Copier.dumps(plugin), _Digester.dumps(plugin)
            pickle.loads(data)
        except Exception as error:
            raise InputError(
                f"plug-in {name}: it cannot be copied for each run: {error}. Remove that from it "
                "and from the globals that it uses, or name a .py file instead."
            ) from error
        return cls(name, hashlib.sha256(essence + _installed_source(plugin)).digest(), data)

    def copy(self) -> object:
        """Nothing that one run teaches it reaches another, whichever worker makes them."""
        return pickle.loads(self.data)


class _Copier(cloudpickle.Pickler):  # type: ignore[misc]
    @classmethod
    def dumps(cls, value: object) -> bytes:
        cls(file := io.BytesIO()).dump(value)
        return file.getvalue()

    def reducer_override(self, value: object) -> Any:
        found = super().reducer_override(value)
        if isinstance(value, type) and isinstance(found, tuple):
            # cloudpickle gives a class a random id, by which all copies would share one class.
            make, arguments, *rest = found
            return make, tuple(None if _is_id(each) else each for each in arguments), *rest
        return found


class _Digester(_Copier):
    def reducer_override(self, value: object) -> Any:
        if isinstance(value, CodeType):  # without its place: a cell's file name is new each time
            names = value.co_names, value.co_varnames, value.co_freevars, value.co_cellvars
            counts = value.co_argcount, value.co_kwonlyargcount, value.co_flags
            constants = [
                sorted(map(repr, each)) if isinstance(each, frozenset) else each
                for each in value.co_consts
            ]
            return tuple, ((value.co_code, value.co_exceptiontable, constants, names, counts),)
        return super().reducer_override(value)


def _is_id(value: object) -> bool:
    return isinstance(value, str) and bool(re.fullmatch("[0-9a-f]{32}", value))


@contextmanager
def _users_modules_by_value() -> Iterator[None]:
    """A worker that imported them would miss what the user has set in them since."""
    skipped, already = not_the_users(), cloudpickle.list_registry_pickle_by_value()
    with ExitStack() as stack:
        for name, module in list(sys.modules.items()):
            own = vars(module) if inspect.ismodule(module) else {}
            file = str(own.get("__file__"))
            users = file.endswith(".py") and not file.startswith(skipped)
            if users and own.get("__name__") == name and name not in already:
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        yield


def _installed_source(plugin: Any) -> bytes:
    """What is installed travels by its name alone."""
    with suppress(TypeError, OSError):
        file = inspect.getfile(plugin if hasattr(plugin, "__name__") else type(plugin))
        if file.startswith(not_the_users()):
            return Path(file).read_bytes()
    return b""
