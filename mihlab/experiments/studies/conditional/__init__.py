"""What conditional handover's reserved units cost each level, against the failures they save."""

from functools import partial

from mihlab.experiments.batch import Batch
from mihlab.experiments.studies.conditional import findings, runs
from mihlab.experiments.studies.study import Findings, Request, Study, sample


def _run(request: Request, batch: Batch) -> Findings:
    found = sample(batch, "draws", partial(runs.measure, request.seed), request.draws, per_job=1)
    if not found:
        return Findings({}, {}, [])
    rows = list(findings.rows(found))
    cells, margin_db = findings.HEADLINE
    notes = [
        f"Draws: {request.draws:,}. Every setting meets the same calls, movements and shadowing.",
        f"A change is from break before make to conditional handover with {cells} prepared cells "
        f"and a margin of {margin_db} dB. results.csv has the other settings.",
        "Failures are radio link failures, for each minute that a terminal spends in a call.",
    ]
    if broken := round(float((found["broken"].mean * found["broken"].count).sum())):
        notes.append(f"An invariant was BROKEN in {broken:,} of the runs, which are counted too.")
    return Findings({"results": rows}, findings.charts(rows), list(findings.claims(found)), notes)


STUDY = Study(
    paper="Conditional handover: blocking against failures, level by level",
    solvers=(),
    default_solvers=(),
    default_draws=10,
    tables=("results",),
    charts=(*findings.CHARTS, findings.TRADE_OFF),
    run=_run,
)
