"""Fits of every model by least squares, in scaled units. This is the only fitting code that needs numba."""
