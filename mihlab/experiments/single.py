"""One run and its files: ``mihlab.run``."""

import io
import os
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from mihlab.engines.virtual import simulate
from mihlab.engines.watchers import Progress, Taps, Watcher
from mihlab.present.report.series import Series, SeriesFiles, series_files, series_names
from mihlab.records.files import result_files, write_result
from mihlab.records.folder import staged
from mihlab.records.result import Result
from mihlab.scenario.files import Source, load
from mihlab.scenario.model import Scenario

Engine = Callable[[Scenario, Taps], Result]

_REPORT_FILE = "report.html"


def run(
    scenario: Source,
    *,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    out: str | os.PathLike[str] | None = None,
    trace: bool = True,
    report: bool = True,
    series: bool = False,
    plugin: object = None,
) -> Result:
    """Run a scenario in virtual time.

    ``scenario`` is a bundled name, a TOML file, or a mapping with the same keys. ``overrides``
    maps dotted keys to values, as ``--set`` does. Files are written only if ``out`` names a
    folder; ``trace`` and ``report`` say whether the traces and report.html are among them.
    ``series`` records the world over time, for ``Result.to_pandas`` and the folder.
    ``plugin`` is what ``--plugin`` takes, or a function, a class or an object.

    Raises ``InputError`` for bad input. A broken invariant or a failed expectation shows in
    ``Result.ok``.
    """
    settings = {**(overrides or {}), **({} if seed is None else {"seed": seed})}
    checked = load(scenario, settings, via="override", plugin=plugin)
    name = "scenario" if isinstance(scenario, Mapping) else Path(scenario).stem
    names = series_names(bool(checked.measurement)) * series
    if out is None:
        texts = [io.TextIOWrapper(io.BytesIO(), "utf-8", newline="") for _ in names]
        result = simulate(
            checked, Taps(watchers=[SeriesFiles(texts)] if series else [], keep="memory")
        )
        kept = [text.detach().getvalue() for text in texts]
    else:
        result = execute(checked, Path(out), trace, name=name, report=report, series=series)
        kept = [Path(out, file).read_bytes() for file in names]
    recorded = {Path(file).stem: data for file, data in zip(names, kept, strict=True)}
    # A long run keeps these on disk, and the command line leaves them there.
    tables: dict[str, Any] = {
        x: list(getattr(result, x)) for x in ("calls", "handovers", "failures")
    }
    return replace(result, _series=recorded, **tables)


def execute(
    scenario: Scenario,
    out: Path,
    trace: bool,
    progress: Progress | None = None,
    engine: Engine | None = None,
    *,
    name: str = "scenario",
    report: bool = True,
    series: bool = False,
) -> Result:
    """``name`` is the report's title."""
    engine = engine or simulate
    thinned = Series()
    with staged(out, file_names(scenario, trace, report, series)) as scratch:
        with ExitStack() as stack:
            writer = None
            if trace:
                from mihlab.records.trace.writer import tracing  # it loads the protocol

                writer = stack.enter_context(tracing(scratch, frames=not scenario.ideal))
            watchers: list[Watcher] = [thinned] if report else []
            if series:
                watchers.append(
                    stack.enter_context(series_files(scratch, bool(scenario.measurement)))
                )
            result = engine(scenario, Taps(writer, progress, watchers))
        write_result(scratch, scenario, result)
        if report:
            from mihlab.present.report.document import (
                write_report,  # most batch runs need no Jinja2
            )

            write_report(scratch / _REPORT_FILE, name, scenario, result, thinned, trace)
    return result


def file_names(
    scenario: Scenario, trace: bool = True, report: bool = True, series: bool = True
) -> tuple[str, ...]:
    traces = ("trace.pb",) if scenario.ideal else ("trace.pb", "trace.pcap")
    extras = traces * trace + (_REPORT_FILE,) * report
    extras += series_names(bool(scenario.measurement)) * series
    return result_files(bool(scenario.failure)) + extras
