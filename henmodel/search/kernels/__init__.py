"""The annealer, compiled by numba. Streams are nodes, and exchangers are the edges between them."""
