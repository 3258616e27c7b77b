"""The solvers' quality and speed.

Run: python benchmarks/solvers.py layout | public DIR | large | searches | limits
Times are process time except in ``limits``, on one thread and without compiling.
Tables are in Markdown.
"""

import argparse
import csv
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from solvers_problems import city, correlated, fitted_levels, or_library

from hoe.decide.arrays import NONE, Bools, Floats, Ints
from hoe.decide.solvers import NAMES, Problem, Solution, Solver, branching, solver
from hoe.decide.solvers.exact import branch_and_bound
from mihlab.experiments.studies.priority.layout import SIZES, Stack, draw


def timed(
    solve: Solver, problem: Problem, clock: Callable[[], float] = time.process_time
) -> tuple[Solution, float]:
    start = clock()
    solution = solve(problem)
    seconds = clock() - start
    if (load(problem, solution.assignment) > problem.capacity).any():
        raise SystemExit("a solver overfilled a cell")
    return solution, seconds


def load(problem: Problem, assignment: Ints) -> Ints:
    chosen = assignment[:, None] == np.arange(len(problem.capacity))
    units: Ints = (problem.weight * chosen).sum(axis=0)
    return units


def highs_for(seconds: float, problem: Problem) -> tuple[Solution, float]:
    """HiGHS alone, without the fallback that ``exact`` has, for at least this much process time.

    Its limit is on the wall clock, so on a busy machine it is run again with a longer one.
    """

    def solve(problem: Problem) -> Solution:
        draft, bound = branch_and_bound(problem, None, time.monotonic() + limit)
        return problem.bounded(draft.assignment, bound)

    branching.LARGE = sys.maxsize  # process time would miss the work of a child
    limit = seconds
    while True:
        solution, spent = timed(solve, problem)
        if spent >= seconds or solution.optimal:
            return solution, spent
        limit *= 1.1 * seconds / spent


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*names: str) -> None:
    print()
    row(*names)
    print("|---" * len(names) + "|")


def duration(seconds: float) -> str:
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "us")
    return f"{seconds * scale:.3g} {unit}"


def contested(problem: Problem) -> bool:
    """The terminals' first choices, among the cells that each fits alone, overfill a cell."""
    options = problem.profit * (problem.weight <= problem.capacity)
    first = np.where(options.any(axis=1), options.argmax(axis=1), NONE)
    return bool((load(problem, first) > problem.capacity).any())


def proven(draws: int, seed: int) -> list[tuple[Problem, tuple[Solution, float]]]:
    """Each level gets the units that the optima of the higher ones leave."""
    exact, found = solver("exact"), []
    for number in range(draws):
        used: Ints | int = 0
        for level in fitted_levels(seed, number):
            problem = replace(level, capacity=level.capacity - used)
            solution, seconds = timed(exact, problem)
            if not solution.optimal:
                raise SystemExit(f"exact did not prove the optimum of draw {number}")
            used = used + load(problem, solution.assignment)
            found.append((problem, (solution, seconds)))
    return found


def layout(draws: int, seed: int) -> None:
    problems, optima = zip(*proven(draws, seed), strict=True)
    profit, seconds = {}, {}
    for name, solve in ((name, solver(name)) for name in NAMES):
        runs = optima if name == "exact" else [timed(solve, problem) for problem in problems]
        totals = [p.total(found.assignment) for p, (found, _) in zip(problems, runs, strict=True)]
        profit[name], seconds[name] = np.array(totals), np.array([spent for _, spent in runs])
    best = profit["exact"]
    gap = {name: 100 * (best - profit[name]) / np.where(best > 0, best, 1) for name in NAMES}
    hard, level = np.array([contested(p) for p in problems]), np.resize([3, 2, 1], len(problems))
    groups = {"all": level > 0, "contested": hard}
    groups |= {f"contested, level {k}": hard & (level == k) for k in (3, 2, 1)}
    for title, among in groups.items():
        if among.any():
            print(f"\n{title}: {among.sum()} problems")
            compare(gap, seconds, among)


def compare(gap: dict[str, Floats], seconds: dict[str, Floats], among: Bools) -> None:
    header("Solver", "Mean gap", "Worst gap", "At the optimum", "Time", "Speed", "Median speed")
    highs = seconds["exact"][among]
    for name in NAMES:
        lost, spent = gap[name][among], seconds[name][among]
        quality = (
            f"{lost.mean():.3f} %",
            f"{lost.max():.2f} %",
            f"{100 * (lost < 1e-7).mean():.0f} %",
        )
        speeds = f"{highs.sum() / spent.sum():,.0f}", f"{np.median(highs / spent):,.0f}"
        row(f"`{name}`", *quality, duration(spent.mean()), *speeds)


def searches(draws: int, seed: int) -> None:
    """Every size and level of the study. A level gets the units that ``regret`` leaves it."""
    names, found = ("regret", "dsa", "rs3a", "pirs3a", "genetic"), []
    for number in range(draws):
        stack = Stack(draw(seed, number), SIZES)
        wish = stack.desirability("efficiency")
        for levels in stack.rows:
            free = stack.capacity
            for rows in reversed(levels):
                problem = Problem(stack.profit[rows], stack.weight[rows], free, wish[rows])
                chosen = [timed(solver(name), problem)[0].assignment for name in names]
                found.append([problem.total(each) for each in chosen])
                free = free - load(problem, chosen[0])
    base, *others = np.reshape(found, (draws, len(SIZES), 3, len(names))).transpose(3, 0, 1, 2)
    levels_named = (f"Level {k}" for k in (3, 2, 1))
    header("Solver", *levels_named, "Worst size and level", "Problems under 95 %", "Worst problem")
    for name, own in zip(names[1:], others, strict=True):
        each, by_size = own[base > 0] / base[base > 0], own.sum(axis=0) / base.sum(axis=0)
        by_level = own.sum(axis=(0, 1)) / base.sum(axis=(0, 1))
        shares = *by_level, by_size.min(), (each < 0.95).mean(), each.min()
        row(f"`{name}`", *(f"{100 * share:.1f} %" for share in shares))


def public(folder: Path) -> None:
    def outcome(solution: Solution, seconds: float) -> tuple[str, float]:
        if left := (solution.assignment == NONE).sum():
            return f"{left} left", seconds
        cost = offset * len(problem.profit) - problem.total(solution.assignment)
        return f"{100 * (cost / int(known['least_cost']) - 1):.2f} %", seconds

    names = "greedy", "regret", "relaxation", "hybrid"
    header("Instance", *(f"`{n}`" for n in names), "Time", "10,000 iterations", "Time", "HiGHS")
    for known in csv.DictReader((folder / "optima.csv").read_text().splitlines()):
        problem, offset = or_library(folder / known["instance"])
        gaps, times = zip(*(outcome(*timed(solver(name), problem)) for name in names), strict=True)
        longer, seconds = outcome(*timed(solver("hybrid", iterations=10_000), problem))
        highs = outcome(*highs_for(seconds, problem))[0]
        row(known["instance"], *gaps, duration(times[-1]), longer, duration(seconds), highs)


def large(seed: int, patience_s: float) -> None:
    for terminals in (1000, 10_000):
        problem = city(np.random.default_rng(seed), terminals)
        runs = {f"`{n}`": timed(solver(n), problem) for n in NAMES if n not in ("exact", "hybrid")}
        for iterations in (200, 1000):
            name = f"`hybrid`, {iterations:,} iterations"
            _, seconds = runs[name] = timed(solver("hybrid", iterations=iterations), problem)
            runs[f"HiGHS, given {duration(seconds)}"] = highs_for(seconds, problem)
        runs[f"HiGHS, given {duration(patience_s)}"] = highs_for(patience_s, problem)
        bound = min(found.bound for found, _ in runs.values() if found.bound is not None)
        reach, cells = (problem.profit > 0).sum() / terminals, len(problem.capacity)
        print(f"\n{terminals:,} terminals, each in reach of {reach:.1f} of {cells} cells")
        header("Solver", "Below the best bound", "Time")
        for name, (found, seconds) in runs.items():
            gap = 100 * (1 - problem.total(found.assignment) / bound)
            row(name, f"{gap:.2f} %", duration(seconds))


def limits(seed: int, seconds: float) -> None:
    """On the wall clock. ``hybrid`` has more iterations than it can finish."""
    random = np.random.default_rng(seed)
    problems = {f"City, {n:,} terminals": city(random, n) for n in (1000, 10_000)}
    for shape in (200, 10), (2000, 50), (20_000, 20), (30_000, 1), (100_000, 3):
        problems["Correlated, {:,} by {}".format(*shape)] = correlated(random, *shape)
    solvers = (
        solver("lagrangian"),
        solver("exact", time_limit_s=seconds),
        solver("hybrid", time_limit_s=seconds, iterations=10**9),
    )
    header("Problem", "`lagrangian`", "Time", "`exact`", "Time", "`hybrid`", "Time")
    for title, problem in problems.items():
        runs = [timed(solve, problem, time.perf_counter) for solve in solvers]
        bound = min(found.bound for found, _ in runs if found.bound is not None)
        gaps = [100 * (1 - problem.total(found.assignment) / bound) for found, _ in runs]
        cells = zip(gaps, runs, strict=True)
        row(title, *(f"{gap:.2f} % | {duration(spent)}" for gap, (_, spent) in cells))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parts = parser.add_subparsers(required=True)
    part = parts.add_parser("layout", help="fresh draws of the study's layout, against the optimum")
    part.add_argument("--draws", type=int, default=400)
    part.add_argument("--seed", type=int, default=2019)
    part.set_defaults(run=layout)
    part = parts.add_parser("public", help="OR-Library's generalized assignment instances")
    part.add_argument("folder", type=Path, help="an instance a file, and optima.csv")
    part.set_defaults(run=public)
    part = parts.add_parser("large", help="1,000 and 10,000 terminals")
    part.add_argument("--seed", type=int, default=2019)
    part.add_argument("--patience-s", type=float, default=20, help="for the longest run of HiGHS")
    part.set_defaults(run=large)
    part = parts.add_parser("searches", help="the annealers and genetic, against regret")
    part.add_argument("--draws", type=int, default=50)
    part.add_argument("--seed", type=int, default=2019)
    part.set_defaults(run=searches)
    part = parts.add_parser("limits", help="exact and hybrid under a time limit")
    part.add_argument("--seed", type=int, default=2019)
    part.add_argument("--seconds", type=float, default=2)
    part.set_defaults(run=limits)
    arguments = vars(parser.parse_args())
    for name in NAMES:  # the first call sets things up
        solver(name)(next(fitted_levels(0, 0)))
    arguments.pop("run")(**arguments)


if __name__ == "__main__":
    main()
