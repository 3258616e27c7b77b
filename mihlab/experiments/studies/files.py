"""A study's findings as the files of its folder."""

import csv
import json
from collections.abc import Sequence
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path

from mihlab.experiments.batch import Failure
from mihlab.experiments.studies.study import Claim, Findings, Request, Row, Study
from mihlab.present import plotting


def file_names(study: Study) -> list[str]:
    charts = [file for name in study.charts for file in plotting.file_names(name)]
    return [*(f"{name}.csv" for name in study.tables), "paper.csv", "study.json", *charts]


def write_findings(folder: Path, findings: Findings) -> None:
    tables = {**findings.tables, "paper": [_claim_row(claim) for claim in findings.claims]}
    for name, rows in tables.items():
        if rows:
            _write_table(folder / f"{name}.csv", rows)
    for name, chart in findings.charts.items():
        plotting.save(chart, folder, name)


def write_record(
    folder: Path, name: str, request: Request, notes: Sequence[str], failures: Sequence[Failure]
) -> None:
    """What it takes to repeat the study, and what is missing from it."""
    record = {
        "format": 1,
        "study": name,
        "version": version("mihlab"),
        **asdict(request),
        "notes": notes,
        "failures": [failure._asdict() for failure in failures],
    }
    (folder / "study.json").write_bytes(f"{json.dumps(record, indent=2)}\n".encode())


def _claim_row(claim: Claim) -> Row:
    return {
        "source": claim.source,
        "quantity": claim.quantity,
        "paper": claim.paper,
        "ours": claim.ours.mean,
        "ours_ci95": claim.ours.ci95,
        "draws": claim.ours.samples,
        "ours_low": claim.bounds.written.low,
        "ours_high": claim.bounds.written.high,
    }


def _write_table(path: Path, rows: Sequence[Row]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        # The bounds come last, so that the other columns keep the places of their release.
        columns = sorted(rows[0], key=lambda name: name.endswith(("_low", "_high")))
        writer = csv.DictWriter(file, columns, lineterminator="\n")
        writer.writeheader()
        for row in rows:
            writer.writerow({k: f"{v:.8g}" if isinstance(v, float) else v for k, v in row.items()})
