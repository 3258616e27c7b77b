"""The keys, metrics and columns as Markdown."""

import json
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from mihlab.present.reference import meanings
from mihlab.present.reference.schema import Schema, scenario_schema
from mihlab.scenario import checks, data_checks, files, table
from mihlab.scenario.callers import QOS_CLASSES
from mihlab.scenario.classes import level_of_class
from mihlab.scenario.layouts import CELL_KEYS
from mihlab.scenario.metrics import CAUSES
from mihlab.scenario.radio_checks import MAX_TABLES

_KINDS = {"boolean": "true or false", "string": "text", "array": "a list", "object": "a table"}
_UNLIMITED = 1e6


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [f"| {' | '.join(x.replace('|', '&#124;') for x in row)} |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def keys() -> Iterator[str]:
    schema = scenario_schema()
    yield "## Scenario keys"
    yield (
        "Units are in the keys' names, and an unknown key is an error. `--set KEY=VALUE` changes "
        "one for a run, and names an entry of a list by its id, as in `groups.crowd.count=40`."
    )
    yield from _section("", "", schema, schema["$defs"], {})
    yield "### Classes of service"
    yield "The level is mihlab's own convention. In a real network only `arp` decides admission."
    rows = [
        (qci, x.priority, level_of_class(qci), x.delay_budget_ms) for qci, x in QOS_CLASSES.items()
    ]
    header = "`qci`", "Priority", "Level", "Delay budget, ms"
    yield markdown_table(header, [list(map(str, row)) for row in rows])
    yield "### Limits"
    limits = {
        "The size of the file, in MB": files.MAX_FILE_MB,
        "Terminals": table.MAX_TERMINALS,
        "Cells, with each sector": table.MAX_CELLS,
        "The duration, in seconds": table.MAX_SECONDS,
        "Steps, while terminals move or measure": checks.MAX_STEPS,
        "Pairs of a terminal and a cell that it follows": checks.MAX_PAIRS,
        "Those pairs times the steps": checks.MAX_LINK_UPDATES,
        "Poisson calls": checks.MAX_CALLS,
        "Possible retries": checks.MAX_RETRIES,
        "Kinds of cell times kinds of terminal, on the realistic radio": MAX_TABLES,
        "Terminals times `[data]` slots": data_checks.MAX_TERMINAL_SLOTS,
        "Packets": data_checks.MAX_PACKETS,
        "Terminals times `data.queue_packets`": data_checks.MAX_QUEUED,
        "Waypoints, groups, events or expectations": table.MAX_ENTRIES,
    }
    yield markdown_table(("What", "At most"), [(k, f"{v:,}") for k, v in limits.items()])


def _section(
    path: str, about: str, schema: Schema, tables: Schema, listed: dict[tuple[str, str], str]
) -> Iterator[str]:
    """``listed`` has the path under which each key with its meaning first came."""
    rows, inner, shared = [], [], dict[str, list[str]]()
    for key, entry in schema["properties"].items():
        text, name = entry["description"], f"{path}.{key}".lstrip(".")
        if path == "layouts" and key in CELL_KEYS:
            continue
        if (first := listed.setdefault((key, text), path)) != path:
            shared.setdefault(first, []).append(f"`{key}`")
        elif nested := _nested(entry, tables):
            inner.append((name + ".LEVEL" * ("additionalProperties" in entry), text, nested))
        else:
            default = "required" if key in schema["required"] else _shown(entry.get("default"))
            rows.append((f"`{key}`", _values(entry), default, text))
    also = [f"It takes {', '.join(names)} as `{first}` does." for first, names in shared.items()]
    yield f"### `{path}`" if path else "### Top level"
    yield " ".join([about, *also]).strip()
    if rows:
        yield markdown_table(("Key", "Values", "Default", "Meaning"), rows)
    for name, text, nested in inner:
        yield from _section(name, text, nested, tables, listed)


def _nested(entry: Schema, tables: Schema) -> Schema | None:
    forms = entry, entry.get("items"), entry.get("additionalProperties"), *entry.get("anyOf", ())
    names = [form["$ref"] for form in forms if isinstance(form, dict) and "$ref" in form]
    return tables[names[0].rpartition("/")[2]] if names else None


def _shown(value: Any) -> str:
    if value in (None, "", [], {}):
        return ""
    return f"{value:,.10g}" if type(value) in (int, float) else f"`{json.dumps(value)}`"


def _values(entry: Schema) -> str:
    if "anyOf" in entry:
        return ", or ".join(dict.fromkeys(filter(None, map(_values, entry["anyOf"]))))
    if names := entry.get("enum") or ([entry["const"]] if "const" in entry else []):
        return ", ".join(f"`{name}`" for name in names)
    if entry.get("type") not in ("number", "integer"):
        return _KINDS.get(entry.get("type", ""), "a number or text")
    least, most = entry.get("minimum", entry.get("exclusiveMinimum")), entry.get("maximum")
    whole = "a whole number" if entry["type"] == "integer" else "a number"
    if least is None or least <= -_UNLIMITED:
        return whole
    start = f"{whole} {'from' if 'minimum' in entry else 'above'} {_shown(least)}"
    return start if most is None or most >= _UNLIMITED else f"{start} to {_shown(most)}"


def results() -> Iterator[str]:
    texts = meanings("results")

    def listing(header: str, entries: dict[str, str]) -> str:
        rows = [(f"`{name.replace(', ', '`, `')}`", text) for name, text in entries.items()]
        return markdown_table((header, "Meaning"), rows)

    yield "## Metrics"
    yield (
        "`summary.json` has these for each level, for each of the first 100 groups and for all "
        "calls, under names such as `levels.3.blocked_pct`, `groups.crowd.dropped` and "
        "`total.handovers`. A window has those that count calls, handovers and failures, as in "
        "`windows.halftime.total.blocked`. A figure that has nothing to average is `null`."
    )
    yield listing("Metric", texts["metrics"])
    yield "These are of the whole run."
    yield listing("Metric", texts["run"])
    yield "A lost call has one of these causes, as in `total.dropped_by.preempted`."
    yield listing("Cause", {name: f"{x[0].upper()}{x[1:]}." for name, x in CAUSES.items()})
    yield "## Tables"
    yield (
        "A run's CSV files include the warm-up. `failures.csv` is written only with `[failure]`. "
        "`[data]` adds its metrics to each call and `lost_packets` to each handover, and "
        "`[energy]` adds its own to each cell."
    )
    for name, columns in texts["columns"].items():
        yield from (f"### `{name}.csv`", listing("Columns", columns))
