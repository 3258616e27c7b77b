"""The experiment of Rubio-Loyola et al.: ExCAP-Het beside three metaheuristics."""

from functools import partial

from hoe.decide.switchoff import METHODS
from mihlab.experiments.batch import Batch
from mihlab.experiments.studies.study import Findings, Request, Study, sample
from mihlab.experiments.studies.switch_off import findings
from mihlab.experiments.studies.switch_off.measuring import METRICS, measure


def _run(request: Request, batch: Batch) -> Findings:
    work = partial(measure, request.solvers, request.seed)
    if not (found := sample(batch, "instances", work, request.draws, per_job=1)):
        return Findings({}, {}, [])
    ranked, draws = findings.rankings(found), int(found[request.solvers[0]].count.max())
    tables = {
        "results": list(findings.results(found)),
        "tests": list(findings.tests(found, ranked)),
    }
    notes = [
        f"Draws of each instance: {draws:,}, each a new layout. Rivals have the paper's settings.",
        "Ranks are means over the 16 instances, and 1 is the best. Table 7's p is Bonferroni's.",
        "The paper gives no bandwidth, site spacing or size of the pico cells' square. We chose "
        "100 blocks, 7,794 m and 1,000 m.",
        "excap keeps the best of all trials in each pass, as in section 7.3. Keeping the first "
        "that improves is another reading, and several times as fast.",
        "Times are processor times on this machine, so they differ from run to run.",
    ]
    claims = list(findings.claims(found, ranked, draws))
    return Findings(tables, findings.charts(found), claims, notes)


STUDY = Study(
    paper='Rubio-Loyola et al., "Fast and Efficient Energy-Oriented Cell Assignment"',
    solvers=METHODS,
    default_solvers=METHODS,
    default_draws=31,
    tables=("results", "tests"),
    charts=tuple(METRICS),
    run=_run,
)
