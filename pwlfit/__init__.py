"""Fit piecewise-linear models to functions or data, and encode them as MILP constraints."""

import lazy_loader as _lazy

from pwlfit.showing import VIEWS as _VIEWS

# The public names are listed in __init__.pyi. Each loads on first use, since solvers and plotting are slow to import.
__getattr__, __dir__, _names = _lazy.attach_stub(__name__, __file__)
# The adapters for optional tools are left out, so that `import *` needs none of them.
__all__ = [name for name in _names if name not in ("encode_gurobi", "encode_linopy", "encode_pyomo")]

_VIEWS.update(
    fit_plot="pwlfit.plots.fits:draw_fit",
    fit_html="pwlfit.plots.fits:fit_html",
    tradeoff_plot="pwlfit.plots.fronts:draw_tradeoff",
    tradeoff_html="pwlfit.plots.fronts:tradeoff_html",
)
