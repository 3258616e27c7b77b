"""Loading a scenario from a name, a file or a mapping, and writing one back."""

import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import ValidationError

from mihlab.scenario import checks, overrides, timing, variants
from mihlab.scenario import expansion as inputs
from mihlab.scenario.bundled import bundled
from mihlab.scenario.faults import Fault, first_fault, show, suggest
from mihlab.scenario.model import FORMAT, PLUGIN, Scenario
from mihlab.scenario.origins import Origins, label
from mihlab.scenario.plugins.loading import Plugin, PluginSource, load_plugin
from mihlab.support.errors import InputError
from mihlab.support.textfile import read_text

MAX_FILE_MB = 8
MAX_NESTING = 16

_ENDLESS_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){100}""")

Source = str | os.PathLike[str] | Mapping[str, Any]


def load(
    source: Source,
    settings: Mapping[str, Any] | None = None,
    via: str = "--set",
    *,
    plugin: PluginSource | None = None,
) -> Scenario:
    """The checked scenario, with all defaults filled in. Raises ``InputError``.

    ``via`` is what messages call the origin of ``settings``. A ``plugin`` takes the place of the
    scenario's strategy or solver, unless the variant or the settings choose one.
    """
    return next(load_each(source, settings, via, plugin=plugin))


def load_each(
    source: Source,
    settings: Mapping[str, Any] | None = None,
    via: str = "--set",
    *,
    plugin: PluginSource | None = None,
) -> Iterator[Scenario]:
    """What ``load`` gives, then each other variant unless the settings pick one."""
    name, text, folder = "scenario", "", Path()
    if not isinstance(source, Mapping):
        name, path = os.fspath(source), find(source)
        text, folder = read_text(path, MAX_FILE_MB), path.parent
        if not text.strip():
            raise InputError(f"{name}: the file is empty. Start from `mihlab init NAME`.")
        source = _parse(name, text)
    loaded = None if plugin is None else load_plugin(plugin)

    def under(changes: Mapping[str, Any]) -> Scenario:
        return _changed(Origins(name, text, _plain(source, name)), changes, via, loaded, folder)

    yield (first := under(settings := settings or {}))
    for other in () if "variant" in settings else first.variants:
        if other != first.variant:
            yield under({**settings, "variant": other})


def _changed(
    origins: Origins, settings: Mapping[str, Any], via: str, loaded: Plugin | None, folder: Path
) -> Scenario:
    """Each goes over the one before: the file, the plug-in, the variant, the settings."""
    data = origins.data
    if loaded and isinstance(hoe := data.setdefault("hoe", {}), dict):
        hoe |= {"strategy": PLUGIN} if loaded.policy or loaded.rank else {}
        hoe |= {"solver": PLUGIN} if loaded.solver else {}

    def change(*, of_variants: bool) -> None:
        for key, value in settings.items():
            if (str(key).partition(".")[0] in variants.KEYS) == of_variants:
                origin = f"{via} {label(str(key), 100)}"
                try:
                    place = overrides.apply(data, str(key), _plain(value, origin))
                except Fault as fault:
                    raise InputError(f"{origin}: {fault.text}") from None
                origins.settings.append((place, origin))

    try:
        change(of_variants=True)
        if variant := variants.choose(data):
            origins.variant, origins.varied = variant, variants.apply(data, variant)
        change(of_variants=False)
        scenario = _validate(data, loaded, folder)
    except Fault as fault:
        raise InputError(origins.explain(fault)) from None
    scenario.remarks.extend(origins.overruled())
    return scenario


def find(source: str | os.PathLike[str]) -> Path:
    """A file of that name, or else the bundled scenario."""
    path, known = Path(source), bundled()
    if os.path.isfile(path):  # noqa: PTH113  (Path.is_file raises on a name that is too long)
        return path
    if os.fspath(source) in known:
        return known[os.fspath(source)]
    if not os.fspath(source):
        raise InputError(
            f"the scenario's name is empty. Give a file, or one of: {', '.join(known)}."
        )
    beside = (Path(f"{path}.toml"), path / "scenario.toml")
    meant = [str(each) for each in beside if os.path.isfile(each)]  # noqa: PTH113
    hint = f'Did you mean "{meant[0]}"?' if meant else ""
    if os.path.isdir(path):  # noqa: PTH112
        raise InputError(f"{source}: this is a folder. {hint or 'Name a TOML file.'}")
    if os.path.exists(path):  # noqa: PTH110  (a pipe)
        return path
    if not hint and str(path.with_suffix("")) not in known and (path.suffix or path.parent.name):
        return path
    hint = hint or suggest(path.stem, known)
    raise InputError(f"{source}: there is no such file or bundled scenario. {hint}")


def dumps(scenario: Scenario) -> str:
    """TOML, with a ``[[table]]`` for each entry and each list on one line.

    The cells that layouts stood for are listed in their place. A variant leaves only its name,
    since the other keys hold its changes.
    """
    data = scenario.model_dump(exclude_none=True, exclude={"layouts"})
    plain = [key for key, v in data.items() if key == "origin" or not isinstance(v, dict | list)]
    lines = [f"{key} = {_toml(data.pop(key))}" for key in plain]
    for name, value in data.items():
        tables = [value] if isinstance(value, dict) else value
        for table in filter(None, tables):
            lines += ["", f"[{name}]" if table is value else f"[[{name}]]"]
            lines += (f"{_key(key)} = {_toml(entry)}" for key, entry in table.items())
    if scenario.variant:
        lines += ["", f"[variants.{_key(scenario.variant)}]"]
    return "\n".join(lines) + "\n"


def _toml(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{_key(key)} = {_toml(entry)}' for key, entry in value.items())} }}"
    return tomli_w.dumps({"v": value}).removeprefix("v = ").rstrip("\n")


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _toml(key)


def _parse(name: str, text: str) -> dict[str, Any]:
    # The parser's time and memory grow with the square of a dotted key's length.
    if endless := _ENDLESS_KEY.search(text):
        line = text.count("\n", 0, endless.start()) + 1
        raise _too_deep(f"{name}:{line}")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise _too_deep(name) from None
    except ValueError as error:
        if huge := "integer string" in str(error) and re.search(r"[0-9_]{600}", text):
            line = text.count("\n", 0, huge.start()) + 1
            mend = "Use a smaller one."
            raise InputError(f"{name}:{line}: the number has too many digits. {mend}") from None
        cause, _, position = str(error).partition(" (at ")
        found = re.match(r"line (\d+), column (\d+)", position)
        line = int(found[1]) if found else text.rstrip("\n").count("\n") + 1
        place = f"{name}:{line}" if position else name
        mend = _syntax_mend(cause, text.split("\n")[line - 1])
        raise InputError(f"{place}: not valid TOML: {cause.partition(';')[0]}. {mend}") from None


def _syntax_mend(cause: str, line: str) -> str:
    if re.search("[\u201c\u201d\u2018\u2019]", line):
        return 'Replace the curly quotes with straight ones (").'
    if line.lstrip().startswith("```"):
        return "Remove the lines of ``` around the scenario."
    if odd := re.search(r"[^\t -~]", re.sub(r'"[^"]*"', "", line).partition("#")[0]):
        return f"Retype the line: it has the character U+{ord(odd[0]):04X}."
    if re.search(r'"[^"]*\\[^"]*"', line) and re.search("scape|hex", cause):
        return "Write a path with / for each backslash, or in single quotes."
    if "overwrite" in cause or "twice" in cause:
        return "Give each key once in a table."
    if re.search(r"=\s*-?\d+,\d", line):
        return "Write numbers with a decimal point, and no commas."
    if re.search(r"=\s*(True|False|TRUE|FALSE)\b", line):
        return "Write true or false, in lower case."
    if re.search(r"[=\[,]\s*-?\.\d", line):
        return "Write a digit before the decimal point, as in 0.5."
    if re.search(r"=\s*-?[\d.]+ ?[A-Za-z%/]+\s*(#|$)", line):
        return "Write the number alone: the unit is in the key's name."
    return "Write key = value, with text in quotes and brackets closed."


def _too_deep(name: str) -> InputError:
    return InputError(f"{name}: values are nested more than {MAX_NESTING} deep. Flatten them.")


def _plain(value: Any, name: str, depth: int = 0) -> Any:
    """A copy in TOML's types, since a caller in Python may pass tuples or NumPy values."""
    if depth > MAX_NESTING:
        raise _too_deep(name)
    if isinstance(value, Mapping):
        return {str(key): _plain(entry, name, depth + 1) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(entry, name, depth + 1) for entry in value]
    if isinstance(value, str) and re.search("[\ud800-\udfff]", value):  # undecodable arguments
        raise InputError(f"{name}: {show(value)} is not UTF-8 text. Retype it.")
    return value.tolist() if hasattr(value, "tolist") else value


def _validate(data: dict[str, Any], plugin: Plugin | None, folder: Path) -> Scenario:
    if type(version := data.get("format")) is int and version != FORMAT:
        mend = "Upgrade mihlab" if version > FORMAT else f"Write format = {FORMAT}"
        raise Fault(("format",), f"this mihlab reads format {FORMAT}, not {show(version)}. {mend}.")
    try:
        scenario = Scenario.model_validate(data)
    except ValidationError as error:
        raise first_fault(error) from None
    scenario.use(plugin)
    inputs.resolve(scenario, folder)
    checks.check(scenario)
    timing.fill_in(scenario)
    return scenario
