"""Performance-improved RS3A, which anneals only the most profitable terminals.

With equal weights they are the optimum. With others the cut can exclude it.
"""

from functools import partial

from hoe.decide.solvers.episodes.annealing import SUGGESTED, anneal

solve = partial(anneal, SUGGESTED, cut=True)
