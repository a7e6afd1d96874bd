"""Whether a solver is installed, found out without importing it."""

from importlib.util import find_spec

from henmodel.errors import InputError

_PACKAGES = {"highs": "highspy", "gurobi": "gurobipy"}


def require_solver(name: str) -> None:
    """Raise an InputError that says what to install, unless the solver's package is there."""
    package = _PACKAGES.get(name)
    if package is None:
        raise InputError(f"there is no solver {name!r}: choose {' or '.join(_PACKAGES)}")
    if find_spec(package) is None:
        raise InputError(f"the solver {name} is not installed: run `pip install {package}`")
