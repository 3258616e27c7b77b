"""Users' own policies and solvers."""
