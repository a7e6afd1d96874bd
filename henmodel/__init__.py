"""Heat exchanger network synthesis.

>>> import henmodel
>>> result = henmodel.solve("cs1-var")
>>> henmodel.write_report(result, "results/cs1-var")
"""

import lazy_loader as _lazy

from henmodel.showing import VIEWS as _VIEWS

# The public names are listed in __init__.pyi. Each loads on first use, since solvers and plotting are slow to import.
__getattr__, __dir__, _names = _lazy.attach_stub(__name__, __file__)
__all__ = [name for name in _names if name != "__version__"]

_VIEWS.update(
    html="henmodel.report.pages.notebook:as_html",
    rows="henmodel.report.tables.rows:rows",
    plot="henmodel.report.plots:plot",
)
