"""Table 2 of the Lagrangian paper: how far the heuristic stays from the optimum."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import product

import numpy as np

from hoe.decide.arrays import Floats
from hoe.decide.solvers import NAMES, Solver, solver
from hoe.decide.solvers.problem import TOLERANCE
from mihlab.experiments.batch import Batch
from mihlab.experiments.statistics import Moments
from mihlab.experiments.studies.lagrangian.snapshots import contested, snapshot
from mihlab.experiments.studies.study import (
    Claim,
    Findings,
    Request,
    Row,
    Study,
    cells,
    curve,
    sample,
)
from mihlab.present.plotting import Chart, Curve, Panel

_PAPER_GAP_PCT = {5: "0.15", 10: "0.17", 15: "0.20", 20: "0.24"}
_USERS = tuple(_PAPER_GAP_PCT)
_PACKETS = (1, 4, 8)
"""Of each user. The paper does not say."""
_COLUMNS = ("gap_pct", "optimal_pct", "contested_pct")
_MAIN_BODY = "lagrangian-main-body"
_DRAWS_PER_JOB = 10

Found = Mapping[str, Moments]


def _methods(names: Sequence[str]) -> dict[str, Solver]:
    methods = {name: solver(name) for name in names}
    if "lagrangian" in names:
        from hoe.decide.solvers import lagrangian

        methods[_MAIN_BODY] = partial(lagrangian.solve, improve=False)
    return methods


def _measure(names: Sequence[str], seed: int, number: int) -> dict[str, Floats]:
    """One draw: each method by packets, users and column."""
    methods, random = _methods(names), np.random.default_rng([seed, number])
    found = {name: np.empty((len(_PACKETS), len(_USERS), len(_COLUMNS))) for name in methods}
    for (i, packets), (j, users) in product(enumerate(_PACKETS), enumerate(_USERS)):
        problem = snapshot(random, users, packets)
        optimum, hard = problem.total(solver("exact")(problem).assignment), contested(problem)
        for name, solve in methods.items():
            gap = 1 - problem.total(solve(problem).assignment) / optimum if optimum else 0.0
            found[name][i, j] = 100 * gap, 100 * (gap <= TOLERANCE), 100 * hard
    return found


def _rows(found: Found) -> Iterator[Row]:
    for name, (i, packets), (j, users) in product(found, enumerate(_PACKETS), enumerate(_USERS)):
        own = found[name][i, j]
        row: Row = {"solver": name, "packets_per_user": packets, "users": users}
        for place, column in enumerate(_COLUMNS):
            estimate = own[place].estimate()
            row = {**row, "draws": estimate.samples, **cells(column, estimate)}
        yield row


def _claims(found: Found) -> Iterator[Claim]:
    for name, (i, packets) in product(found, enumerate(_PACKETS)):
        own = name == "lagrangian"
        for users in _USERS if own else _USERS[-1:]:
            ours = found[name][i, _USERS.index(users), 0].estimate()
            quantity = f"Gap %, {users} users x {packets}, {name}"
            yield Claim("Table 2", quantity, _PAPER_GAP_PCT[users] if own else "", ours, top=100)


def _chart(found: Found) -> Chart:
    paper = Curve("the paper", _USERS, [*map(float, _PAPER_GAP_PCT.values())])
    panels = []
    for packets in _PACKETS:
        own = [row for row in _rows(found) if row["packets_per_user"] == packets]
        curves = [
            curve(name, (row for row in own if row["solver"] == name), "users", "gap_pct")
            for name in found
        ]
        panels.append(Panel(f"Packets per user: {packets}", "Utility lost, %", [*curves, paper]))
    return Chart("Gap to the optimum, with 95 % bounds", "Users", panels)


def _run(request: Request, batch: Batch) -> Findings:
    measure = partial(_measure, request.solvers, request.seed)
    found = sample(batch, "snapshots", measure, request.draws, _DRAWS_PER_JOB)
    notes = [
        f'Draws: {request.draws:,}; the paper has 10,000. "x 4" is four packets for each user.',
        "The paper gives no utility, load or air interface, and the gap depends on them.",
        "Our utility is (1 + waiting time / deadline) x the link's rate / the top rate.",
    ]
    return Findings({"results": [*_rows(found)]}, {"gap": _chart(found)}, [*_claims(found)], notes)


STUDY = Study(
    paper="The Lagrangian heuristic for packet scheduling and base-station assignment (2009)",
    solvers=NAMES,
    default_solvers=("lagrangian", "regret", "greedy"),
    default_draws=300,
    tables=("results",),
    charts=("gap",),
    run=_run,
)
