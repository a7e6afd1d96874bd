"""The modules that earlier manuals named under `henmodel.core`, so that programs which import them keep working."""

import sys

from henmodel import errors, options
from henmodel.analysis import targets
from henmodel.network import check as verify, costs, evaluate, exchangers as network, result
from henmodel.plant import carriers, case, physics, problem, stream

__all__ = [
    "carriers",
    "case",
    "costs",
    "errors",
    "evaluate",
    "network",
    "options",
    "physics",
    "problem",
    "result",
    "stream",
    "targets",
    "verify",
]

sys.modules.update({f"{__name__}.{name}": globals()[name] for name in __all__})
