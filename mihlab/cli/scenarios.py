"""``mihlab list``, ``init`` and ``check``."""

import shlex
import tomllib
from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from mihlab.cli.options import PluginOption, ScenarioArgument, SetOption
from mihlab.scenario.bundled import STARTER, bundled
from mihlab.support.errors import InputError


def list_bundled() -> None:
    """List the bundled scenarios."""
    known = bundled()
    width = max(map(len, known))
    for name, path in known.items():
        print(f"{name:<{width}}  {tomllib.loads(path.read_text('utf-8'))['description']}")


def init(
    name: Annotated[
        str, typer.Argument(metavar="NAME", help="A bundled name to copy, or any other name.")
    ],
) -> None:
    """Write NAME.toml, a scenario to edit."""
    path = Path(name if name.endswith(".toml") else f"{name}.toml")
    if path.name == ".toml":
        raise InputError(f'"{name}": the name is empty. Write it like `mihlab init office`.')
    template = bundled().get(path.stem, STARTER).read_bytes()
    try:
        path.touch(exist_ok=False)
        try:
            path.write_bytes(template)
        except BaseException:
            path.unlink()
            raise
    except FileExistsError:
        raise InputError(f"{path}: it exists already. Choose another name, or move it.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror}. Check the path.") from None
    print(f"Wrote {path}. Edit it, then: mihlab run {shlex.quote(str(path))}")


def check(
    scenario: ScenarioArgument, settings: SetOption = None, plugin: PluginOption = None
) -> None:
    """Check a scenario and its variants without running it."""
    from mihlab.scenario.cautions import warnings
    from mihlab.scenario.files import load_each
    from mihlab.scenario.overrides import parse_all
    from mihlab.scenario.survey import findings

    loading = load_each(scenario, parse_all(settings or ()), plugin=plugin)
    checked = next(loading)
    shared, notes = warnings(checked), list[str]()
    names = [f"{checked.variant} (chosen)"] if checked.variant else []
    for other in loading:
        names.append(str(other.variant))
        notes += (f'variant "{other.variant}": {x}' for x in warnings(other) if x not in shared)
    techs = Counter(cell.tech for cell in checked.cells)
    nr = f"{techs['nr']:,} NR, " if techs["nr"] else ""
    print(f"{scenario} is valid")
    print(f"  duration   {checked.duration_s:,.10g} s")
    print(f"  cells      {techs['lte']:,} LTE, {nr}{techs['wifi']:,} Wi-Fi")
    print(f"  terminals  {checked.terminal_count:,}")
    print(f"  levels     {', '.join(map(str, checked.levels)) or 'none'}")
    if names:
        print(f"  variants   {', '.join(names)}")
    for label, finding in findings(checked):
        print(f"  {label:<9}  {finding}")
    for warning in shared + notes:
        print(f"Warning: {warning}")
