"""The public name of `henmodel.lp`: solve or export any linear cvxpy problem."""

from henmodel.lp import *  # noqa: F403
from henmodel.lp import __all__ as __all__
