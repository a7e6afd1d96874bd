"""Fit piecewise-linear models to functions or data, and encode them as MILP constraints."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pwlfit.showing import VIEWS as _VIEWS

if TYPE_CHECKING:
    from pwlfit.accuracy import Errors as Errors
    from pwlfit.accuracy import Guarantee as Guarantee
    from pwlfit.adapters.for_cvxpy import encode as encode
    from pwlfit.adapters.for_gurobi import encode_gurobi as encode_gurobi
    from pwlfit.adapters.for_linopy import encode_linopy as encode_linopy
    from pwlfit.adapters.for_pyomo import encode_pyomo as encode_pyomo
    from pwlfit.artifacts import load as load
    from pwlfit.artifacts import load_bundle as load_bundle
    from pwlfit.artifacts import save as save
    from pwlfit.encoding.affine import Size as Size
    from pwlfit.encoding.forms import ENCODINGS as ENCODINGS
    from pwlfit.encoding.formulation import Encoded as Encoded
    from pwlfit.encoding.formulation import encoding_size as encoding_size
    from pwlfit.exceptions import ArtifactError as ArtifactError
    from pwlfit.exceptions import FitError as FitError
    from pwlfit.exceptions import MaskWarning as MaskWarning
    from pwlfit.exceptions import ToleranceError as ToleranceError
    from pwlfit.fitting.fit import fit_difference as fit_difference
    from pwlfit.fitting.fit import fit_j1 as fit_j1
    from pwlfit.fitting.fit import fit_lines as fit_lines
    from pwlfit.fitting.fit import fit_planes as fit_planes
    from pwlfit.models import J1 as J1
    from pwlfit.models import Fit as Fit
    from pwlfit.models import Lines as Lines
    from pwlfit.models import PlaneDifference as PlaneDifference
    from pwlfit.models import Planes as Planes
    from pwlfit.pareto import Tradeoff as Tradeoff
    from pwlfit.pareto import TradeoffRow as TradeoffRow
    from pwlfit.pareto import tradeoff as tradeoff
    from pwlfit.plots.fronts import save_tradeoff as save_tradeoff
    from pwlfit.samples import Samples as Samples
    from pwlfit.store import Store as Store

# Names load on first use: numba, cvxpy and h5py are slow to import, and few callers need all three.
_MODULES = {
    "accuracy": ("Errors", "Guarantee"),
    "artifacts": ("load", "load_bundle", "save"),
    "adapters.for_cvxpy": ("encode",),
    "adapters.for_gurobi": ("encode_gurobi",),
    "adapters.for_linopy": ("encode_linopy",),
    "adapters.for_pyomo": ("encode_pyomo",),
    "encoding.formulation": ("Encoded", "encoding_size"),
    "encoding.forms": ("ENCODINGS",),
    "encoding.affine": ("Size",),
    "exceptions": ("ArtifactError", "FitError", "MaskWarning", "ToleranceError"),
    "fitting.fit": ("fit_difference", "fit_j1", "fit_lines", "fit_planes"),
    "models": ("J1", "Fit", "Lines", "PlaneDifference", "Planes"),
    "pareto": ("Tradeoff", "TradeoffRow", "tradeoff"),
    "samples": ("Samples",),
    "store": ("Store",),
    "plots.fronts": ("save_tradeoff",),
}
_OPTIONAL = {"encode_gurobi", "encode_linopy", "encode_pyomo"}

_VIEWS.update(
    fit_plot="pwlfit.plots.fits:draw_fit",
    fit_html="pwlfit.plots.fits:fit_html",
    tradeoff_plot="pwlfit.plots.fronts:draw_tradeoff",
    tradeoff_html="pwlfit.plots.fronts:tradeoff_html",
)


# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:
    # The adapters for optional tools are left out, so that `import *` needs none of them.
    __all__ = sorted({name for names in _MODULES.values() for name in names} - _OPTIONAL)

    def __getattr__(name: str) -> Any:
        for module, names in _MODULES.items():
            if name in names:
                globals()[name] = getattr(import_module(f"pwlfit.{module}"), name)
                return globals()[name]
        raise AttributeError(f"module 'pwlfit' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
