"""What a back end is asked to do, and what comes of it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum
from typing import TYPE_CHECKING, Any, NamedTuple

from henmodel.lp.model import Solution
from henmodel.network.result import MilpPoint

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


class SolveStatus(Enum):
    OPTIMAL = "optimal"
    TIME_LIMIT = "time_limit"
    INTERRUPTED = "interrupted"
    INFEASIBLE = "infeasible"
    # Nothing lies below the cut-off.
    CUTOFF = "cutoff"
    UNBOUNDED = "unbounded"
    # A node, iteration, solution or memory limit.
    LIMIT = "limit"
    FAILED = "failed"


class Request(NamedTuple):
    """Solver settings. `start` has one value per column, NaN where the solver is to choose."""

    time_limit: float
    gap: float
    threads: int
    seed: int
    start: NDArray[np.float64] | None
    cutoff: float | None
    options: Mapping[str, Any]


class Answer(NamedTuple):
    """A back end's last word, before the cut-off is applied."""

    status: SolveStatus
    vector: NDArray[np.float64] | None = None
    bound: float | None = None


@dataclass(frozen=True)
class SolveOutcome:
    """How a solve ended. `solution` is None if no feasible point (below the cut-off) was found."""

    status: SolveStatus
    solution: Solution | None
    bound: float | None
    seconds: float
    trace: tuple[MilpPoint, ...]
    ctrl_c: bool = False

    @property
    def objective(self) -> float | None:
        return None if self.solution is None else self.solution.objective

    @property
    def gap(self) -> float | None:
        """`(objective - bound) / |objective|`, as both solvers define it."""
        if self.objective is None or self.bound is None:
            return None
        if self.objective == self.bound:
            return 0.0
        return (self.objective - self.bound) / abs(self.objective) if self.objective else None
