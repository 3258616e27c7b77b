"""All that decides a run, so that a kept one is never taken for another."""

import hashlib
import inspect
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from mihlab.experiments.batch.version import code_version
from mihlab.scenario import files
from mihlab.scenario.model import Scenario
from mihlab.scenario.plugins.loading import GROUP, Plugin
from mihlab.support.errors import InputError


@dataclass(frozen=True)
class Inputs:
    """The files that every run reads, under names that hold in any working folder."""

    source: str
    plugin: str | None

    @classmethod
    def at(cls, source: str, plugin: str | None) -> "Inputs":
        named = not os.path.isfile(source)  # noqa: PTH113  (as files.find decides)
        return cls(
            source if named else str(Path(source).absolute()),
            str(Path(plugin).absolute()) if plugin and plugin.endswith(".py") else plugin,
        )

    def load(self, settings: Mapping[str, Any], fingerprint: str | None = None) -> Scenario:
        scenario = files.load(self.source, settings, plugin=self.plugin)
        if fingerprint and self.fingerprint(settings, scenario) != fingerprint:
            raise InputError(
                f"{self.source}: it, a file that it names, its plug-in or mihlab has changed since "
                "the comparison began. Run the command again."
            )
        return scenario

    def fingerprint(self, settings: Mapping[str, Any], scenario: Scenario) -> str:
        """Of the scenario as loaded, on any seed. It has its lists' cells and its traces' sums."""
        if any(layout.shape == "random" for layout in scenario.layouts):  # they follow the seed
            scenario = self.load({**settings, "seed": 1})
        parts = [code_version().encode(), scenario.model_dump_json(exclude={"seed"}).encode()]
        if self.plugin and self.plugin.endswith(".py"):
            parts.append(Path(self.plugin).read_bytes())
        elif self.plugin and (found := entry_points(group=GROUP)[self.plugin]).dist:
            parts.append(f"{found.value} {found.dist.version}".encode())
        return hashlib.sha256(b"\0".join([*parts, _code(scenario.plugin)])).hexdigest()

    def checksum(self, scenario: Scenario) -> str:
        """Of the files as written."""
        text = files.find(self.source).read_bytes()
        return hashlib.sha256(text + _code(scenario.plugin)).hexdigest()


def _code(plugin: Plugin | None) -> bytes:
    code = b""
    for function in filter(None, (plugin.policy, plugin.solver) if plugin else ()):
        with suppress(TypeError, OSError):  # it has no source file
            code += Path(inspect.getfile(inspect.unwrap(function))).read_bytes()
    return code
