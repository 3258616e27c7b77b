"""Solvers that pack one cell after another, each as a knapsack. See docs/annealing.md."""
