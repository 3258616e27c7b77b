"""``mihlab solve`` and ``mihlab.solve``: the solvers, on problems that users bring."""
