"""``mihlab.compare``: the command's options as Python's values."""

import os
import sys
import time
from collections.abc import Iterable, Mapping
from numbers import Integral
from pathlib import Path
from typing import Any

from mihlab.experiments.compare import api
from mihlab.experiments.compare.comparison import Comparison, in_python
from mihlab.experiments.compare.grid import Axis, axis_of, plain, value_of
from mihlab.scenario.faults import show
from mihlab.scenario.files import Source
from mihlab.support.errors import InputError

_LOG_EVERY_S = 30


def compare(
    scenario: Source,
    vary: Mapping[Any, Iterable[Any] | None] | None = None,
    *,
    seeds: int | range | None = None,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    plugin: object = None,
    warmup_s: float | None = None,
    metrics: str | Iterable[str] = (),
    baseline: Mapping[str, Any] | None = None,
    require: str | Iterable[str] = (),
    minimize: str | None = None,
    maximize: str | None = None,
    max_seeds: int | None = None,
    confirm: bool = False,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Comparison:
    """Run a scenario over a grid of values, on the same seeds, as ``mihlab compare`` does.

    ``scenario``, ``overrides`` and ``plugin`` are as for ``mihlab.run``. Each run gets a fresh
    copy of the plug-in. ``vary`` maps dotted keys to lists of values. A tuple of keys moves
    together, and takes a tuple of values or one value for all. ``{"variant": None}`` stands for
    all of the scenario's variants. ``seeds`` is their number, or a range of them. ``baseline`` is
    one varied key with its value. Files are written, and runs are kept for the next time, only if
    ``out`` names a folder.

    Raises ``InputError`` for bad input. A run that crashed, a broken invariant or a failed
    expectation shows in ``Comparison.ok``.
    """
    try:
        seed, seeds = _seeds(seed, seeds)
        if workers is not None and (
            scheduler or not 1 <= (_whole("workers", workers) or 0) <= 1024
        ):
            raise InputError(f"workers {workers}: use 1 to 1024, and none with a scheduler.")
        fixed = plain(dict(overrides or {}), "overrides")
        shorthands = {"seed": seed, "warmup_s": warmup_s}
        fixed |= plain({k: v for k, v in shorthands.items() if v is not None}, "warmup_s")
        mapping = isinstance(scenario, Mapping)
        request = api.Request(
            source=plain(scenario, "scenario") if mapping else os.fspath(scenario),  # type: ignore[arg-type]
            vary=_axes(vary),
            fixed=fixed,
            plugin=plugin,
            seeds=seeds,
            max_seeds=_whole("max_seeds", max_seeds),
            metrics=_texts("metrics", metrics),
            baseline=_baseline(baseline),
            require=_texts("require", require),
            minimize=None if minimize is None else str(minimize),
            maximize=None if maximize is None else str(maximize),
            confirm=confirm,
            workers=_whole("workers", workers),
            scheduler=scheduler,
        )
        outcome = api.compare(request, None if out is None else Path(out), log := _Log())
    except InputError as error:
        raise InputError(in_python(str(error))) from error.__cause__
    if failures := outcome.failures:
        first = f"{failures[0].job}: {failures[0].cause}"
        if len(failures) == outcome.runs:
            raise RuntimeError(f"every run crashed. The first: {first}\n{failures[0].traceback}")
        log.say(f"{len(failures):,} of the runs FAILED, and are left out. The first: {first}")
    return Comparison(outcome)


def _axes(vary: object) -> list[str | Axis]:
    if not (vary and isinstance(vary, Mapping)):
        raise InputError(
            'vary: it needs keys and values, like {"hoe.solver": ["regret", "profit"]}.'
        )
    return [
        key if key == "variant" and values is None else axis_of(key, values)
        for key, values in vary.items()
    ]


def _seeds(first: object, seeds: object) -> tuple[int | None, int | None]:
    """The first, and their number."""
    if not isinstance(seeds, range):
        return _whole("seed", first), _whole("seeds", seeds)
    if first is not None or seeds.step != 1:
        raise InputError(f"seeds: {seeds} must have a step of 1, and come without seed.")
    return seeds.start, seeds.stop - seeds.start


def _whole(name: str, value: object) -> int | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, Integral):
        other = ", or a range" * (name == "seeds")
        raise InputError(f"{name}: {show(value)} is not a whole number. Give one{other}.")
    return int(value)


def _texts(name: str, value: object) -> list[str]:
    if isinstance(value, Mapping) or not isinstance(value, Iterable):
        raise InputError(f"{name}: this is not text. Give one text, or a list of them.")
    return [value] if isinstance(value, str) else [str(each) for each in value]


def _baseline(baseline: object) -> str | None:
    if baseline is None or isinstance(baseline, str):
        return baseline
    if not isinstance(baseline, Mapping) or len(baseline) != 1:
        raise InputError('baseline: it needs one key and its value, like {"hoe.solver": "profit"}.')
    ((key, value),) = baseline.items()
    return f"{key}={value_of(value, 'baseline').label}"


class _Log:
    def __init__(self) -> None:
        self._logged_s = time.monotonic()

    def say(self, text: str) -> None:
        print(f"mihlab: {in_python(text)}", file=sys.stderr)

    def progress(self, label: str, done: int, total: int) -> None:
        if time.monotonic() - self._logged_s >= _LOG_EVERY_S:
            self.say(f"{done:,} of {total:,} {label} done.")
            self._logged_s = time.monotonic()
