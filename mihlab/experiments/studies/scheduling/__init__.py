"""Asheralieva and Miyanaga's greedy block scheduler, against the optimum of each slot."""

from functools import partial

from mihlab.experiments.batch import Batch
from mihlab.experiments.studies.scheduling import findings, slots
from mihlab.experiments.studies.study import Findings, Request, Study, sample
from networks.scheduling.schedulers import NAMES


def _run(request: Request, batch: Batch) -> Findings:
    measure = partial(slots.measure, request.solvers, request.seed)
    found = sample(batch, "slots", measure, request.draws, per_job=1)
    rows = list(findings.rows(found))
    notes = [
        f"Draws: {request.draws:,} of each size, and {slots.SAMPLES} slots of each are judged.",
        "A slot is optimal if it meets a proven bound, or has nothing to send. It is undecided, "
        "and not counted as optimal, if it is neither proven nor beaten.",
        "A slot is contested if two waiting users can use the same block.",
        "The deviation is from the best grant known, over the slots with data.",
        "The layout, carrier and fading are assumed. Times are this machine's, and vary.",
    ]
    charts = {"scheduling": findings.chart(rows)}
    return Findings({"results": rows}, charts, list(findings.claims(found)), notes)


STUDY = Study(
    paper='Asheralieva and Miyanaga, "Effective resource block allocation procedure" (2016)',
    solvers=NAMES,
    default_solvers=NAMES,
    default_draws=20,
    tables=("results",),
    charts=("scheduling",),
    run=_run,
)
