"""Performance-improved RS3A, which anneals only the most profitable terminals."""

from functools import partial

from hoe.decide.solvers.episodes.annealing import SUGGESTED, anneal

solve = partial(anneal, SUGGESTED, cut=True)
