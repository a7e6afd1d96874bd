"""The superstructure as a MILP, its solvers, and proven bounds on the exact cost."""
