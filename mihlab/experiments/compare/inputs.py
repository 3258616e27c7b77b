"""All that decides a run, so that a kept one is never taken for another."""

import hashlib
import inspect
import json
import os
import sys
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from mihlab.experiments.batch.version import code_version
from mihlab.experiments.compare.snapshot import Snapshot
from mihlab.scenario import files
from mihlab.scenario.model import Scenario
from mihlab.scenario.plugins.loading import GROUP
from mihlab.support.errors import InputError

Source = str | dict[str, Any]


@dataclass(frozen=True)
class Inputs:
    """What every run reads, under names that hold in any working folder."""

    source: Source
    plugin: str | Snapshot | None

    @classmethod
    def at(cls, source: Source, plugin: object) -> "Inputs":
        if isinstance(source, str) and os.path.isfile(source):  # noqa: PTH113  (as files.find does)
            source = str(Path(source).absolute())
        if isinstance(plugin, str | os.PathLike):
            name = os.fspath(plugin)
            return cls(source, str(Path(name).absolute()) if name.endswith(".py") else name)
        return cls(source, None if plugin is None else Snapshot.of(plugin))

    @property
    def file_name(self) -> str:
        return Path(self.source).name if isinstance(self.source, str) else "scenario"

    @property
    def plugin_name(self) -> str | None:
        plugin = self.plugin
        return plugin.name if isinstance(plugin, Snapshot) else plugin and Path(plugin).name

    def fresh_plugin(self) -> object:
        return self.plugin.copy() if isinstance(self.plugin, Snapshot) else self.plugin

    def load(self, settings: Mapping[str, Any], fingerprint: str | None = None) -> Scenario:
        scenario = files.load(self.source, settings, plugin=self.fresh_plugin())
        if fingerprint and self.fingerprint(settings, scenario) != fingerprint:
            place = self.source if isinstance(self.source, str) else self.file_name
            raise InputError(
                f"{place}: it, a file that it names, its plug-in or mihlab has changed since "
                "the comparison began. Run the command again."
            )
        return scenario

    def fingerprint(self, settings: Mapping[str, Any], scenario: Scenario) -> str:
        """Of the scenario as loaded, on any seed. It has its lists' cells and its traces' sums."""
        if any(layout.shape == "random" for layout in scenario.layouts):  # they follow the seed
            scenario = self.load({**settings, "seed": 1})
        parts = [code_version().encode(), scenario.model_dump_json(exclude={"seed"}).encode()]
        return hashlib.sha256(b"\0".join([*parts, self._code(scenario)])).hexdigest()

    def checksum(self, scenario: Scenario) -> str:
        """Of the files as written."""
        if isinstance(self.source, str):
            text = files.find(self.source).read_bytes()
        else:
            text = json.dumps(self.source).encode()
        return hashlib.sha256(text + self._code(scenario)).hexdigest()

    def _code(self, scenario: Scenario) -> bytes:
        """The plug-in's own. Each run notes the modules and files that it goes on to read."""
        if not isinstance(self.plugin, str):
            return self.plugin.digest if self.plugin else b""
        if self.plugin.endswith(".py"):
            return Path(self.plugin).read_bytes()
        found = entry_points(group=GROUP)[self.plugin]
        code = f"{found.value} {found.dist and found.dist.version}".encode()
        functions = (getattr(scenario.plugin, name, None) for name in ("rank", "policy", "solver"))
        parts: list[Any] = [sys.modules.get(found.module), *functions]
        for part in parts:
            with suppress(TypeError, OSError):  # it has no source file
                code += Path(inspect.getfile(inspect.unwrap(part))).read_bytes()
        return code
