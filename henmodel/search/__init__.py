"""Optimisation on the exact cost: annealing over structures, and a polish of one structure."""
