"""The answer of ``mihlab explain``."""

import csv
import json
import tomllib
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from textwrap import wrap

from mih.message import Ack
from mihlab.present.explain.failures import Failure
from mihlab.present.explain.phrases import clock, counted, listed
from mihlab.present.explain.records import Attempt, Episode, entries
from mihlab.present.explain.scan import Scan
from mihlab.present.explain.setting import Setting
from mihlab.present.explain.story import episodes
from mihlab.present.trace.wording import frame_words
from mihlab.records.trace.reader import records
from mihlab.scenario.faults import suggest
from mihlab.scenario.files import MAX_FILE_MB
from mihlab.support.errors import InputError
from mihlab.support.textfile import printable, read_text

_WIDTH = 100
_MOST_FRAMES = 30
_LABEL = 12


def explanation(folder: Path, terminal: str, at_s: float | None) -> Iterator[str]:
    _check(folder, terminal)
    with _reading(folder / "summary.json") as path:
        summary = json.loads(read_text(path, MAX_FILE_MB))
        plugin, duration_s = summary.get("plugin"), float(summary["duration_s"])
    with _reading(folder / "scenario.toml") as path:
        setting = Setting(tomllib.loads(read_text(path, 4 * MAX_FILE_MB)), plugin)
    with _reading(folder / "handovers.csv") as path:
        attempts = list(map(Attempt.of, _rows(path, terminal)))
    with _reading(folder / "failures.csv") as path:
        failures = list(map(Failure.of, _rows(path, terminal))) if setting.links_fail else []
    with _reading(folder / "calls.csv") as path:
        outcomes = Counter(row["outcome"] for row in _rows(path, terminal))
    if not outcomes:
        yield f"{terminal} made no call in this run, so nothing was decided for it."
        return
    events = Scan(folder / "trace.pb", [terminal]).events()
    own = (entry for entry, ours in entries(events, setting, [terminal]) if ours)
    told: Iterable[Episode] = episodes(terminal, own, attempts, failures, setting)
    opening = [_totals(terminal, outcomes, attempts), setting.method()]
    if failures:
        opening[0] += f" It had {counted(len(failures), 'radio link failure')}."
    if at_s is not None:
        told = nearest = _nearest(told, at_s)
        if nearest and _distance(nearest[0], at_s) > 0.001:
            past = f" The run lasted {duration_s:g} s." * (at_s > duration_s)
            opening.append(f"Nothing was under way at {at_s:g} s.{past} This is the nearest.")
    for paragraph in opening:
        yield from _wrapped(paragraph)
    for episode in told:
        yield from _lines(episode, setting)


def _check(folder: Path, terminal: str) -> None:
    if not folder.is_dir():
        cause = "this is a file" if folder.exists() else "there is no such folder"
        raise InputError(f"{folder}: {cause}. Name the folder of a run, such as runs/walk.")
    entities = next(records(folder)).header.entities
    terminals = [each.id for each in entities if each.role == "terminal"]
    if terminal not in terminals:
        if any(each.id == terminal for each in entities):
            advice = f"To see its messages, use `mihlab trace` with --entity {terminal}."
        else:
            advice = suggest(terminal, terminals) if terminals else "It has none at all."
        raise InputError(printable(f'{folder}: this run has no terminal "{terminal}". {advice}'))


@contextmanager
def _reading(path: Path) -> Iterator[Path]:
    try:
        yield path
    except InputError:
        raise
    except OSError as error:
        cause = f"cannot read it: {error.strerror}"
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError, csv.Error):
        cause = "this is not as mihlab wrote it"
    else:
        return
    raise InputError(f"{path}: {cause}. Run the scenario again.")


def _rows(path: Path, terminal: str) -> Iterator[dict[str, str]]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        header = next(csv.reader([file.readline()]))
        if "terminal" not in header:
            raise KeyError
        rows = csv.DictReader((line for line in file if terminal in line), header)
        yield from (row for row in rows if row["terminal"] == terminal)


def _totals(terminal: str, outcomes: Counter[str], attempts: list[Attempt]) -> str:
    words = {"active": "still active at the end"}
    calls = listed([f"{count:,} {words.get(each, each)}" for each, count in outcomes.items()])
    done = sum(attempt.outcome == "completed" for attempt in attempts)
    moves = counted(done, "handover") if done else "no handover"
    if rest := len(attempts) - done:
        moves += f"; {counted(rest, 'attempt')} did not finish"
    return f"{terminal} made {counted(outcomes.total(), 'call')}: {calls}. It completed {moves}."


def _distance(episode: Episode, at_s: float) -> float:
    return max(episode.since_s - at_s, at_s - episode.until_s, 0.0)


def _nearest(told: Iterable[Episode], at_s: float) -> list[Episode]:
    """All that are under way, or else the closest. The rest of the trace is not read."""
    best: list[Episode] = []
    for episode in told:
        gain = _distance(best[0], at_s) - _distance(episode, at_s) if best else 1
        if gain >= 0:
            best = [episode] if gain else [*best, episode]
        if episode.kind in ("ended", "lost") and episode.until_s > at_s:  # later calls lie further
            break
    return best


def _lines(episode: Episode, setting: Setting) -> Iterator[str]:
    yield ""
    yield printable(f"{clock(episode.time_s)}  {episode.headline}")
    sections = {
        "Trigger" if episode.steps else "Why": _wrapped(episode.trigger, _LABEL),
        "Candidates": _table(episode, setting),
        "Decision": [line for step in episode.steps for line in _wrapped(step, _LABEL, "  ")],
        "Outcome": _wrapped(" ".join(episode.outcome), _LABEL),
        "Others": _wrapped(episode.others, _LABEL),
        "Messages": _messages(episode),
    }
    for label, lines in sections.items():
        for i, line in enumerate(lines):
            yield f"  {'' if i else label:<{_LABEL}}{printable(line)}".rstrip()


def _wrapped(text: str, margin: int = 0, hanging: str = "") -> list[str]:
    width = _WIDTH - 2 - margin
    return wrap(printable(text), width, subsequent_indent=hanging, break_on_hyphens=False)


def _table(episode: Episode, setting: Setting) -> Iterator[str]:
    rows = [("cell", "profit", "signal", "needed", "free", ""), *episode.candidates(setting)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for cell, *figures, remark in rows if episode.options else ():
        aligned = (text.rjust(width) for text, width in zip(figures, widths[1:], strict=False))
        yield "  ".join([cell.ljust(widths[0]), *aligned, remark])


def _messages(episode: Episode) -> Iterator[str]:
    frames = [f for _, _, f in episode.frames if f.lost or not isinstance(f.message, Ack)]
    ends = [f"{f.source} {'-x' if f.lost else '->'} {f.destination}" for f in frames]
    width = max(map(len, ends), default=0)
    for frame, way in zip(frames[:_MOST_FRAMES], ends, strict=False):
        title, status = frame_words(frame, {})[0], getattr(frame.message, "status", None)
        yield f"{frame.time_s:.3f}  {way:<{width}}  {title}{f': {status.name}' if status else ''}"
    if len(frames) > _MOST_FRAMES:
        yield f"and {len(frames) - _MOST_FRAMES:,} more, which `mihlab trace` shows"
