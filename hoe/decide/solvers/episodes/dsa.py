"""Default simulated annealing."""

from functools import partial

from hoe.decide.solvers.episodes.annealing import DEFAULT, anneal

solve = partial(anneal, DEFAULT, cut=False)
