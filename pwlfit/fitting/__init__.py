"""The fitting functions of `fit.py`, and their two methods: `least_squares` and, for lines, `max_error`.

The other modules serve both: reading the request, jumps, and finding or proving a fit's largest error.
"""
