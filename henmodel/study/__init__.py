"""Solve many variants of some cases, and tabulate and plot the outcomes.

>>> from henmodel.study import run_study
>>> rows = run_study({"case": "cs1-base", "method": "milp", "grid": [2, 4, 8]}, "results/grids")
"""

from henmodel.study.plan import read_plan
from henmodel.study.running import run_study

__all__ = ["read_plan", "run_study"]
