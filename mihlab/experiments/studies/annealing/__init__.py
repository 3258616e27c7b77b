"""The experiments of the paper on DSA, RS3A and PIRS3A."""

from functools import partial

import numpy as np

from mihlab.experiments.batch import Batch
from mihlab.experiments.studies.annealing import claims, knapsacks, racing, service, tables, tuning
from mihlab.experiments.studies.study import Claim, Findings, Request, Row, Study, sample

_SEARCHES = ("dsa", "rs3a", "pirs3a", "genetic")
_SOLVERS = (*_SEARCHES, "single-cell")
_NOTES = (
    "The paper prints no knapsacks. Those above weigh 50 to 100 an item; quality.csv has others.",
    "It prints no optimum either, so its gaps are those to PIRS3A's mean.",
    "Users that the cells cannot carry are refused or dropped. Their traffic counts as lost.",
    "Delay and jitter are those of the admitted users. Table IX's times differ from run to run.",
)


def _run(request: Request, batch: Batch) -> Findings:
    searches = [name for name in request.solvers if name in _SEARCHES]
    rows: dict[str, list[Row]] = {}
    charts, stated = {}, list[Claim]()
    for table, chart, experiment, measure, names, claim in (
        ("quality", "quality", tables.QUALITY, knapsacks.quality, searches, claims.of_quality),
        ("times", "fig10-time", tables.TIMES, knapsacks.times, searches, claims.of_times),
        ("results", "service", tables.SERVICE, service.measure, request.solvers, claims.of_service),
    ):
        work = partial(measure, names, request.seed)
        if names and (found := sample(batch, chart, work, request.draws, 1)):
            rows[table] = [*experiment.rows(found)]
            charts[chart] = experiment.chart(found, _SOLVERS)
            stated += claim(found)
    tuned, of_tuning = _tune(request, batch)
    notes = [f"Draws: {request.draws:,}.", *_NOTES]
    return Findings(rows | tuned, charts, stated + of_tuning, notes)


def _tune(request: Request, batch: Batch) -> tuple[dict[str, list[Row]], list[Claim]]:
    rows, stated = dict[str, list[Row]](), list[Claim]()
    if found := sample(
        batch, "factorial", partial(tuning.factorial, request.seed), request.draws, 1
    ):
        rows["factorial"] = [*tables.factorial(found["effects"])]
        stated += claims.of_factorial(found["effects"])
    instances = range(min(request.draws * tuning.INSTANCES_PER_DRAW, tuning.MOST_INSTANCES))
    if laps := [lap for _, lap in batch.map("race", partial(tuning.lap, request.seed), instances)]:
        gaps = np.array(laps)
        dropped = racing.race(gaps)
        rows["race"] = [*tables.race(gaps, dropped)]
        stated += claims.of_race(gaps, dropped)
    return rows, stated


STUDY = Study(
    paper="DSA, RS3A and PIRS3A: annealing for user association in macro and femto networks",
    solvers=_SOLVERS,
    default_solvers=_SOLVERS,
    default_draws=10,
    tables=("results", "quality", "times", "factorial", "race"),
    charts=("quality", "fig10-time", "service"),
    run=_run,
)
