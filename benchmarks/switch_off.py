"""Does ExCAP-Het lead its rivals tenfold in speed? Run: python benchmarks/switch_off.py"""

import numpy as np

from hoe.decide.switchoff import METHODS, Network, Solution, evaluate, solver
from mihlab.experiments.studies.switch_off.instances import INSTANCES, network
from mihlab.experiments.studies.switch_off.measuring import COLUMNS, run


def eager(instance: Network, seed: int) -> Solution:
    """The other way to read the turn-off step: a cell stays off as soon as that improves."""

    def merit(found: Solution) -> tuple[float, ...]:
        return found.served, -found.active_cells, found.profit

    cells = np.arange(len(instance.optional))
    best, evaluations, improved = evaluate(instance, instance.optional), 1, True
    while improved:
        improved = False
        for j in np.intersect1d(cells, best.cell):
            trial = evaluate(instance, np.isin(cells, best.cell) & (cells != j))
            evaluations += 1
            if merit(trial) > merit(best):
                best, improved = trial, True
    return best._replace(evaluations=evaluations)


def main() -> None:
    methods = {method: solver(method) for method in METHODS} | {"eager": eager}
    networks = [network(1, 0, instance) for instance in range(len(INSTANCES))]
    found = np.array([[run(solve, each, 1) for solve in methods.values()] for each in networks])
    means = dict(zip(methods, found.mean(axis=0), strict=True))
    time_ms = {method: row[COLUMNS.index("time_ms")] for method, row in means.items()}
    print("Means over the 16 instances. The rivals have the paper's settings.")
    print(" " * 12 + "".join(f"{name:>13}" for name in (*COLUMNS, "time/excap", "time/eager")))
    for method, row in means.items():
        ratios = time_ms[method] / time_ms["excap"], time_ms[method] / time_ms["eager"]
        print(f"{method:12}" + "".join(f"{value:13.2f}" for value in (*row, *ratios)))


if __name__ == "__main__":
    main()
