"""Solvers that pack one cell after another, each as a knapsack.

The paper offers each cell in turn all who are left; in a run the widest cells come first. The
default rounds are ours, and so is filling the room that a search leaves. A cell ignores what a
terminal could earn elsewhere and never takes a choice back, so single problems can fall far short.

A sleeping cell's profit is scaled down, so in rounds too a macro cell fills before a femto wakes.
"""
