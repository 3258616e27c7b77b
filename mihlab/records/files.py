"""A result as the files of a run's folder."""

import csv
import json
from pathlib import Path

from mihlab.records.result import Result, Row, columns
from mihlab.records.schema import HEADERS
from mihlab.scenario.files import dumps
from mihlab.scenario.model import Scenario


def _tables(failures: bool) -> list[str]:
    return [table for table in HEADERS if failures or table != "failures"]


def result_files(failures: bool) -> tuple[str, ...]:
    return "scenario.toml", *(f"{table}.csv" for table in _tables(failures)), "summary.json"


def write_result(folder: Path, scenario: Scenario, result: Result) -> None:
    (folder / "scenario.toml").write_bytes(dumps(scenario).encode())
    summary = json.dumps(result.summary, indent=2, allow_nan=False)
    (folder / "summary.json").write_bytes(f"{summary}\n".encode())
    for table in _tables(bool(scenario.failure)):
        with (folder / f"{table}.csv").open("w", encoding="utf-8", newline="") as file:
            rows = getattr(result, table)
            writer = csv.DictWriter(file, columns(table, rows), lineterminator="\n")
            writer.writeheader()
            writer.writerows(map(_inert, rows) if table == "terminals" else rows)


def _inert(row: Row) -> Row:
    """A track's name is the user's text, which a spreadsheet must not take for a formula."""
    name = row["track"].replace("\r", " ")
    return row | {"track": f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name}
