"""``mihlab wireshark``."""

import sys
from typing import Annotated

import typer


def wireshark(
    install: Annotated[
        bool, typer.Option("--install", help="Put it in your Wireshark plug-in folder instead.")
    ] = False,
) -> None:
    """Print a Lua dissector that lets Wireshark and tshark show every field of mihlab's frames."""
    from mihlab.present.wireshark import script

    if install:
        print(f"Installed {script.install()}. Wireshark loads it when it next starts.")
    else:
        sys.stdout.write(script.script())
