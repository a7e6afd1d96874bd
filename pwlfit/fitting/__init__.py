"""Least-squares fitting. This is the only part of pwlfit that imports numba."""
