"""Go through models of growing size, and finish the one that was asked for."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from pwlfit.fitting.finishing import judged
from pwlfit.fitting.least_squares.racing import TIE
from pwlfit.fitting.least_squares.scaled import Candidate, ScaledTask
from pwlfit.fitting.least_squares.shaping import shaped
from pwlfit.fitting.least_squares.unscale import to_fit
from pwlfit.fitting.task import Goal, no_model
from pwlfit.models import Fit
from pwlfit.samples import Array, joined

_WORTH_MORE_PIECES = 0.999
_MOST_REFITS, _MOST_PINNED_REFITS, _NOT_WORTH_A_REFIT = 8, 40, 1.005


@dataclass
class Finisher:
    """Turns candidates into fits, and adds the points where they were worst to its task, for later candidates."""

    task: ScaledTask
    free_grid: bool = False
    convex: bool = False
    segments: int | None = None
    axes: list[Array] | None = None

    def shaped(self, candidate: Candidate, *, again: bool = False) -> Candidate | None:
        return shaped(self.task, candidate, free_grid=self.free_grid, convex=self.convex, again=again)

    def built(self, candidate: Candidate) -> Fit:
        return to_fit(self.task, candidate, segments=self.segments, axes=self.axes)

    def checked(self, candidate: Candidate, goal: Goal) -> Fit | None:
        """Make a maximum error or a side hold on a function's whole domain, by fitting again with its worst points.

        Returns None if the pins keep the fit from its side.
        """
        task, best = self.task, None
        if task.target is None or not (task.allowance or task.side):
            return self.built(candidate)

        def badness(fit: Fit) -> float:
            if goal.tolerances:
                return goal.excess(fit)
            assert fit.errors
            return task.allowance.used_by(fit) if task.allowance else fit.errors.rmse

        for refit in range(_MOST_PINNED_REFITS):
            on_points = self.built(candidate)
            fit, peaks, keeps_side = judged(self.task, on_points)
            self.task = replace(self.task, witnesses=joined(self.task.witnesses, peaks))
            if keeps_side:
                best = min(fit, best or fit, key=badness)
                is_settled = badness(fit) <= _NOT_WORTH_A_REFIT * badness(on_points) or refit >= _MOST_REFITS
                if is_settled or (goal.tolerances and (badness(fit) <= 1 or badness(on_points) > 1)):
                    break
            # A pinned fit that still crosses its side gets only the least change from now on, or it would never settle.
            if not keeps_side and refit >= 2:
                finisher = replace(self, task=replace(self.task, minimax=False), free_grid=False)
            else:
                finisher = self
            if (refitted := finisher.shaped(candidate, again=True)) is None:
                break
            candidate = refitted
        return best


def choose(candidates: Iterable[Candidate], goal: Goal, finisher: Finisher, limit: str) -> Fit:
    """Return the best candidate for a size, or the first that meets a tolerance. `limit` says what was tried.

    A candidate that is worse than an earlier one never wins, so more pieces never give a worse fit.
    """
    best: Candidate | None = None
    closest, least_excess = None, np.inf
    for candidate in map(finisher.shaped, candidates):
        if candidate is None:
            continue
        if best is None or candidate.loss <= best.loss + TIE:
            best = candidate
        if goal.tolerances:
            fit: Fit | None = finisher.built(candidate)
            if fit and goal.excess(fit) <= 1:
                fit = finisher.checked(candidate, goal)
            if fit and goal.excess(fit) <= 1:
                return fit
            if fit and goal.excess(fit) < _WORTH_MORE_PIECES * least_excess:
                closest, least_excess = candidate, goal.excess(fit)
    if best is None or (fit := finisher.checked(closest or best, goal)) is None:
        raise no_model()
    return goal.accepted(fit, limit)
