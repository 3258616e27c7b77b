"""A JSON Schema of the scenario, as people write it."""

from collections.abc import Iterator
from typing import Any

from mihlab.present.reference import meanings
from mihlab.scenario.model import Scenario
from mihlab.scenario.table import Table

Schema = dict[str, Any]

_ONE_FOR_A_LIST = ("rate_kbps", "signal_weight", "charge_pct", "speed_mps", "radios", "operators")
_FILLED_IN = {"CellTable": ["id", "position"], "EnergyTable": [], "Power": []}
"""What is required where a table fills in its own defaults."""


def scenario_schema() -> Schema:
    schema: Schema = _tidied(Scenario.model_json_schema())
    texts, tables = meanings("keys"), {table.__name__: table for table in _tables(Table)}
    for name, own in {"Scenario": schema, **schema["$defs"]}.items():
        if name not in tables:
            continue
        homes = [each.__name__ for each in tables[name].__mro__] + ["CellTable"]
        for key, entry in own["properties"].items():
            entry = own["properties"][key] = _as_written(name, key, entry)
            entry["description"] = next(
                (texts[x][key] for x in homes if key in texts.get(x, ())), ""
            )
        own["required"] = _FILLED_IN.get(name, own.get("required", []))
    about = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "mihlab scenario"}
    return about | schema


def _tables(base: type[Table]) -> Iterator[type[Table]]:
    for table in base.__subclasses__():
        yield from (table, *_tables(table))


def _tidied(node: Any) -> Any:
    """TOML has no null, and pydantic's titles only repeat the keys."""
    if isinstance(node, list):
        return [_tidied(each) for each in node if each != {"type": "null"}]
    if not isinstance(node, dict):
        return node
    noise = [key for key in ("title", "description") if isinstance(node.get(key), str)]
    node = {k: _tidied(v) for k, v in node.items() if v is not None and k not in noise}
    if "oneOf" in node:  # its forms overlap
        node["anyOf"] = node.pop("oneOf")
    if len(node.get("anyOf", ())) == 1:
        node |= node.pop("anyOf")[0]
    return node


def _as_written(table: str, key: str, entry: Schema) -> Schema:
    """The shorter forms that loading accepts."""
    short: Schema | None = None
    if key in _ONE_FOR_A_LIST and entry.get("type") == "array":
        short = entry["items"]
    elif key in ("plan", "traffic"):
        short = {"type": "string"}
    elif (table, key) == ("Group", "area"):
        short = entry | {"minItems": 2, "maxItems": 2}
    elif table == "CellTable" or "$ref" in entry:  # their defaults are not the declared ones
        entry.pop("default", None)
    if short is None:
        return entry
    default = {"default": entry.pop("default")} if "default" in entry else {}
    return {"anyOf": [entry, short]} | (default if key != "traffic" else {})
