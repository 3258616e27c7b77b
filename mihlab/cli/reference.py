"""``mihlab schema``. Run as a module, it prints docs/reference.md."""

import json
from collections.abc import Iterator
from typing import Any

import typer


def schema() -> None:
    """Print a JSON Schema of scenario files, for editors."""
    from mihlab.present.reference.schema import scenario_schema

    print(json.dumps(scenario_schema(), indent=1))


def reference(app: typer.Typer) -> str:
    from mihlab.present.reference import page

    opening = "# Reference", "This page is made from the code by `make reference`."
    parts = *opening, *_commands(app), *page.keys(), *page.results()
    return "\n\n".join(filter(None, parts)) + "\n"


def _commands(app: typer.Typer) -> Iterator[str]:
    from mihlab.present.reference.page import markdown_table

    yield "## Commands"
    yield (
        "A command exits with 0 if all went well, with 1 if an expectation or an invariant failed, "
        "and with 2 for bad input or too little memory. It never leaves results half-written, and "
        "never replaces a file that it did not write."
    )
    group: Any = typer.main.get_command(app)
    for name, command in group.commands.items():
        given = [each for each in command.params if not getattr(each, "hidden", False)]
        arguments = [_usage(each) for each in given if each.param_type_name == "argument"]
        yield f"### `{' '.join(['mihlab', name, *arguments])}`"
        yield " ".join(command.help.split())
        if given:
            rows = [(f"`{_usage(each)}`", _help(each)) for each in given]
            yield markdown_table(("Takes", "Meaning"), rows)


def _usage(param: Any) -> str:
    value = param.metavar or param.name.upper()
    if param.param_type_name == "argument":
        return str(value)
    return " ".join([param.opts[0], *[value] * (not param.is_flag)])


def _help(param: Any) -> str:
    usual = param.default not in (None, False, (), ...) and not param.required
    return " ".join([param.help or "", *[f"The default is {param.default}."] * usual]).strip()


if __name__ == "__main__":
    from mihlab.cli import app

    print(reference(app), end="")
