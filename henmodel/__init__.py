"""Heat exchanger network synthesis.

>>> import henmodel
>>> result = henmodel.solve("cs1-var")
>>> henmodel.write_report(result, "results/cs1-var")
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from henmodel.showing import VIEWS as _VIEWS
from henmodel.version import __version__ as __version__

if TYPE_CHECKING:
    from henmodel.analysis.changes import Step, Steps
    from henmodel.analysis.rating import Rating
    from henmodel.analysis.targets import Targets, pinch_targets
    from henmodel.analysis.utility_levels import cheapest_utilities
    from henmodel.custom.model import Model, create_model
    from henmodel.errors import HenmodelError, InputError, NoNetworkError
    from henmodel.inputs import bundled_cases, load_case
    from henmodel.inputs.curves import curve_stream
    from henmodel.inputs.saving import save_case, write_template
    from henmodel.network.check import check
    from henmodel.network.exchangers import Exchanger, Network
    from henmodel.network.result import Result, load_result
    from henmodel.plant.case import Case
    from henmodel.plant.rules import Annualisation, ExistingExchanger, MatchRule
    from henmodel.plant.stream import Segment, Stream
    from henmodel.plant.values import CostLaw, Range
    from henmodel.report import write_rating, write_report
    from henmodel.solving.rate import rate
    from henmodel.solving.run import solve
    from henmodel.solving.steps import retrofit
    from henmodel.solving.tracker import Progress


__all__ = [
    "Annualisation",
    "Case",
    "CostLaw",
    "Exchanger",
    "ExistingExchanger",
    "HenmodelError",
    "InputError",
    "MatchRule",
    "Model",
    "Network",
    "NoNetworkError",
    "Progress",
    "Range",
    "Rating",
    "Result",
    "Segment",
    "Step",
    "Steps",
    "Stream",
    "Targets",
    "bundled_cases",
    "cheapest_utilities",
    "check",
    "create_model",
    "curve_stream",
    "load_case",
    "load_result",
    "pinch_targets",
    "rate",
    "retrofit",
    "save_case",
    "solve",
    "write_rating",
    "write_report",
    "write_template",
]

# Names load on first use, so that `--help` and `targets` do not wait for solvers and plotting.
_MODULES = {
    "plant.case": ("Case",),
    "analysis.changes": ("Step", "Steps"),
    "errors": ("HenmodelError", "InputError", "NoNetworkError"),
    "network.exchangers": ("Exchanger", "Network"),
    "analysis.rating": ("Rating",),
    "network.result": ("Result", "load_result"),
    "plant.rules": ("Annualisation", "ExistingExchanger", "MatchRule"),
    "plant.stream": ("Segment", "Stream"),
    "analysis.targets": ("Targets", "pinch_targets"),
    "analysis.utility_levels": ("cheapest_utilities",),
    "plant.values": ("CostLaw", "Range"),
    "network.check": ("check",),
    "custom.model": ("Model", "create_model"),
    "inputs": ("bundled_cases", "load_case"),
    "inputs.curves": ("curve_stream",),
    "inputs.saving": ("save_case", "write_template"),
    "solving.rate": ("rate",),
    "report": ("write_rating", "write_report"),
    "solving.run": ("solve",),
    "solving.steps": ("retrofit",),
    "solving.tracker": ("Progress",),
}

_VIEWS.update(
    html="henmodel.report.pages.notebook:as_html",
    rows="henmodel.report.tables.rows:rows",
    plot="henmodel.report.plots:plot",
)

# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(import_module(f"henmodel.{module}"), name)
        raise AttributeError(f"module 'henmodel' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
