"""Reduced search space annealing: DSA with the paper's tuned settings."""

from functools import partial

from hoe.decide.solvers.episodes.annealing import SUGGESTED, anneal

solve = partial(anneal, SUGGESTED, cut=False)
