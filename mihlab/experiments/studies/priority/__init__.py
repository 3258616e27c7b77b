"""The experiments of Zalghout et al., and one that tests what they only claim."""

from functools import partial

from hoe.decide.solvers import NAMES
from mihlab.experiments.batch import Batch
from mihlab.experiments.statistics import Moments
from mihlab.experiments.studies.priority import (
    charts,
    claims,
    preferences,
    solving,
    strategies,
    tables,
)
from mihlab.experiments.studies.study import Findings, Request, Study, sample

_MOST_SIDE_DRAWS = 200
_DRAWS_PER_JOB = 5


def _run(request: Request, batch: Batch) -> Findings:
    solvers, seed, side_draws = request.solvers, request.seed, min(request.draws, _MOST_SIDE_DRAWS)
    found: dict[str, Moments] = {}
    for label, measure, draws in (
        ("solvers", partial(solving.measure, solvers, seed), request.draws),
        ("preferences", partial(preferences.measure, seed), side_draws),
        ("strategies", partial(strategies.measure, seed), side_draws),
    ):
        found |= sample(batch, label, measure, draws, _DRAWS_PER_JOB)
    rows = tables.tables(solvers, found)
    notes = [
        f"Draws: {request.draws:,} for Figs. 7 to 13, and {side_draws:,} for the rest.",
        "The layout is fitted to the paper's results, so agreement is no independent reproduction.",
        "For section 3.1.2 and Figs. 1 and 2 the paper used other parameters, and gives none.",
        "By power only, all access points tie. Terminals then take the first, however far it is.",
        "The rows for section 4.2 are with regret, whichever solvers were chosen.",
    ]
    return Findings(rows, charts.charts(rows), claims.claims(solvers, found), notes)


STUDY = Study(
    paper='Zalghout et al., "Context-aware and priority-based user association" (2019)',
    solvers=NAMES,
    # exact takes seconds a draw, and hybrid all but matches it
    default_solvers=("regret", "greedy", "profit", "relaxation", "hybrid"),
    default_draws=200,
    tables=tables.NAMES,
    charts=charts.NAMES,
    run=_run,
)
