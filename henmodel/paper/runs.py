"""The runs behind each case's figures: make them, and load them again."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import henmodel
from henmodel.errors import HenmodelError, InputError, quoted
from henmodel.files import expand_home, require_writable
from henmodel.inputs import load_case
from henmodel.network.result import Result
from henmodel.options import make_options
from henmodel.paper.published import CASES
from henmodel.report.files import load_verified
from henmodel.report.text import money
from henmodel.solving.interrupts import reporting_early_ends

log = logging.getLogger(__name__)

_PACKAGE = Path(__file__).resolve().parents[1]
_KINDS: dict[str, dict[str, Any]] = {
    "paper": {"method": "milp", "formulation": "paper", "superstructure": "stagewise"},
    "best": {"method": "hybrid", "superstructure": "stagewise"},
    "gurobi": {"method": "milp", "formulation": "paper", "superstructure": "stagewise", "solver": "gurobi"},
}
# The largest case that fits the licence that comes with gurobipy, and seconds in which one core solves it.
_GUROBI_CASE, _GUROBI_TIME_LIMIT = "cs2-base", 1500.0


class Runs(NamedTuple):
    """One case, solved with the paper's formulation alone and with the default method; one case also with Gurobi."""

    paper: Result
    hybrid: Result
    gurobi: Result | None = None

    @property
    def best(self) -> Result:
        """A very short hybrid run can lose to the paper's formulation."""
        return self.paper if self.paper.tac < self.hybrid.tac * (1 - 1e-7) else self.hybrid


def bundled_results() -> Path:
    """A wheel holds the recorded runs inside the package, a clone beside it."""
    installed = _PACKAGE / "_data" / "paper_results"
    return installed if installed.is_dir() else _PACKAGE.parent / "paper_figures" / "results"


def load_runs(directory: Path) -> dict[str, Runs]:
    """Each run from `directory`/results if it is there, or else the bundled one; all are checked."""
    return {name: Runs(*(_load(directory, name, kind) for kind in _kinds_of(name))) for name in CASES}


def resolve_paper(
    directory: str | Path,
    cases: Sequence[str] = (),
    *,
    only: str | None = None,
    paper_time_limit: float | None = None,
    best_time_limit: float = 300.0,
    **options: Any,
) -> list[str]:
    """Solve some or all cases again into `directory`/results, and return the runs that gave no finished result.

    `only` is "paper", "best" or "gurobi", which runs only if asked for. `options` go to every solve. The paper's
    formulation gets 300 s, or 1,500 s in the run "gurobi". A run that fails leaves the earlier one in place.
    """
    if only not in (None, *_KINDS):
        raise InputError(f"only = {only!r}: it should be 'paper', 'best' or 'gurobi'")
    limits = {"paper": 300.0, "best": best_time_limit, "gurobi": _GUROBI_TIME_LIMIT}
    if paper_time_limit is not None:
        limits["paper"] = limits["gurobi"] = paper_time_limit
    wanted = (only,) if only else ("paper", "best")
    if not (plan := [(name, kind) for name in _expand(cases) for kind in _kinds_of(name) if kind in wanted]):
        raise InputError(f"only = 'gurobi': that run is of {_GUROBI_CASE} alone; for others use the solver gurobi")
    settings = {kind: options | _KINDS[kind] | {"time_limit": limits[kind]} for kind in _KINDS}
    for values in settings.values():
        make_options(**values)
    folder = expand_home(directory) / "results"
    require_writable(folder)
    budget = sum(limits[kind] for _, kind in plan)
    log.info("%d runs, %g s at most in all; each replaces its earlier result in %s", len(plan), budget, folder)
    return [
        f"{name}-{kind}" for name, kind in plan if not _solve(folder, name, kind, _asked(name, kind) | settings[kind])
    ]


def _asked(name: str, kind: str) -> dict[str, Any]:
    """The default method proves the paper's own gap of 0.01 %, but on the exact cost. Case 3 is too large for it."""
    return {"gap": 1e-3 if name.startswith("cs3") else 1e-4} if kind == "best" else {}


def _kinds_of(name: str) -> list[str]:
    return [kind for kind in _KINDS if kind != "gurobi" or name == _GUROBI_CASE]


def _expand(cases: Sequence[str]) -> list[str]:
    """`cs2` stands for both of its cases."""
    studies = {name: name.partition("-")[0] for name in CASES}
    for wanted in cases:
        if wanted not in CASES and wanted not in studies.values():
            raise InputError(f"{wanted!r} is not a case of the paper; choose cs1, cs2, cs3 or {', '.join(CASES)}")
    return [name for name in CASES if not cases or name in cases or studies[name] in cases]


def _solve(folder: Path, name: str, kind: str, options: dict[str, Any]) -> bool:
    log.info("%s-%s: solving for up to %g s", name, kind, options["time_limit"])
    with reporting_early_ends() as ctrl_c:
        try:
            result = henmodel.solve(name, **options)
        except InputError:
            raise
        except HenmodelError as error:
            log.warning("%s-%s: %s", name, kind, error)
            return False
    if result.status == "interrupted" or ctrl_c.is_set():
        path = folder / f"{name}-{kind}.interrupted.json"
        result.save(path)
        log.warning("%s", " ".join([f"{name}-{kind}:", *result.notes, f"Its best network is in {path}"]))
        if ctrl_c.is_set():
            log.warning("Finished runs are kept.")
            raise KeyboardInterrupt
        return False
    # No figure shows the alternatives, and they would be most of the file.
    result.model_copy(update={"alternatives": ()}).save(folder / f"{name}-{kind}.json")
    log.info("%s-%s: exact cost %s, %s after %.1f s", name, kind, money(result.tac), result.status, result.seconds)
    return True


def _load(directory: Path, name: str, kind: str) -> Result:
    own = directory / "results" / f"{name}-{kind}.json"
    path = own if own.exists() else bundled_results() / own.name
    remedy = f"make it with: henmodel paper --out {quoted(directory)} --resolve --case {name} --only {kind}"
    if not path.exists():
        raise InputError(f"{own}: is missing, and this installation holds no recorded run of it; {remedy}")
    result = load_verified(path)
    if result.case != load_case(name):
        raise InputError(f"{path}: holds another plant than the bundled case {name}; {remedy}")
    if not _KINDS[kind].items() <= result.options.model_dump().items() or (kind != "best" and not result.milp):
        wanted = ", ".join(f"{key} {value}" for key, value in _KINDS[kind].items())
        raise InputError(f"{path}: is not a run with {wanted}; {remedy}")
    return result
