"""The papers' experiments, and our own. Each is a module or package here that defines ``STUDY``.

To add one, give it a line in ``STUDIES``. Its ``run(request, batch)`` returns ``Findings``, which
the command writes and prints. ``study.sample`` averages any arrays over draws, and ``batch.map``
runs other jobs. Jobs must pickle, and their results are JSON's types and NumPy arrays.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mihlab.experiments.studies.study import Study

STUDIES = {
    "priority": "Zalghout et al.: three priority levels on LTE and Wi-Fi, 30 to 138 terminals.",
    "lagrangian": "The Lagrangian heuristic against the optimum, for packets and 10 stations.",
    "annealing": "DSA, RS3A and PIRS3A in a macro and femto network: quality, service and tuning.",
    "switch-off": "Rubio-Loyola et al.: ExCAP-Het against three metaheuristics, on 16 instances.",
    "scheduling": "Asheralieva and Miyanaga: the greedy block scheduler against the optimum.",
    "conditional": "Conditional handover: the blocking that it adds, and the failures it saves.",
}
"""A study's module has its name, with underscores for hyphens."""


def load(name: str) -> "Study":
    study: Study = import_module(f"{__name__}.{name.replace('-', '_')}").STUDY
    return study
