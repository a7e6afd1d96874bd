"""From what a run has tracked to its result."""

import platform
import sys
import warnings
from contextlib import suppress
from importlib import metadata

from henmodel.network.exchangers import Network
from henmodel.network.result import MilpSummary, Result, Status
from henmodel.options import Options
from henmodel.plant.case import Case
from henmodel.solving.interrupts import CutShortWarning
from henmodel.solving.tracker import Tracker
from henmodel.version import __version__


def close_run(
    case: Case, options: Options, tracker: Tracker, status: Status, milp: MilpSummary | None, baseline: Network | None
) -> Result:
    """The tracker must hold a network. `baseline` is the plant on utilities alone, or left as it is."""
    if status == "interrupted":
        _announce_early_end(case, tracker)
    tracker.close()
    best, *alternatives = tracker.networks
    return Result(
        **dict(best),
        format_version=case.format_version,
        status=status,
        lower_bound=tracker.lower_bound,
        milp=None if tracker.contradicted and options.method == "hybrid" else milp,
        seconds=round(tracker.seconds, 3),
        notes=tuple(tracker.notes),
        case=case,
        options=options,
        versions=_versions(options),
        trace=tuple(tracker.trace),
        alternatives=tuple(network for network in alternatives if network is not baseline),
        utilities_only=None if case.existing else baseline,
    )


def _announce_early_end(case: Case, tracker: Tracker) -> None:
    """A loop of solves goes on after Ctrl-C, and would otherwise take this result for a finished one."""
    name = case.name or "the case"
    text = f"{name}: the run was cut short after {tracker.seconds:.1f} s, so its network may be far from the best."
    caller = sys._getframe()
    while caller.f_back and caller.f_globals.get("__name__", "").startswith("henmodel."):
        caller = caller.f_back
    # Python shows a text only once for each line that calls, unless it is given no register of what was shown.
    warnings.warn_explicit(
        " ".join([text, *tracker.notes]), CutShortWarning, caller.f_code.co_filename, caller.f_lineno
    )


def _versions(options: Options) -> dict[str, str]:
    versions = {"henmodel": __version__, "python": platform.python_version()}
    for package in ("numpy", "scipy", "numba", "cvxpy", "gurobipy" if options.solver == "gurobi" else "highspy"):
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return versions
