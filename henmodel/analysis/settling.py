"""Find where a sweep over a network leaves its duties as they are."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]

# Duties are parts of their largest. They have settled once a sweep changes none by this much.
SETTLED = 1e-11
# A branch or a utility stream that is about to run dry may wobble by this much for ever.
WOBBLE = 1e-7
# A start that a sweep changes by less is taken to lie beside the answer.
_NEAR = 1e-5
# The length of a step, in sweeps, that settles all but the slowest changes.
_SHORT = 100.0
_PLAIN_SWEEPS, _PATIENT_LEAPS, _MOST_LEAPS, _PROBE = 60, 100, 500, 1e-7


def settle(sweep: Callable[[Vector], Vector], start: Vector) -> tuple[Vector, bool]:
    """The duties, and whether they have settled.

    Plain sweeps serve most networks. Beside a very large exchanger they creep, so one implicit step then stands for
    many (pseudo-transient continuation). Such steps also keep to a start that is a steady state but not a stable one.
    """
    duties, change = start, sweep(start) - start
    is_near = _size(change) < _NEAR
    for _ in range(0 if is_near else _PLAIN_SWEEPS):
        if _size(change) < SETTLED:
            break
        duties = duties + change
        change = sweep(duties) - duties
    length = 1e4 if is_near else 1.0
    for leap in range(_MOST_LEAPS):
        if _size(change) < (SETTLED if leap < _PATIENT_LEAPS else WOBBLE):
            return duties + change, True
        step = _implicit_step(sweep, duties, change, length)
        trial = np.clip(duties + step, 0, 1)
        after = sweep(trial) - trial
        # After a step that the linear model foresaw, a longer one is tried.
        is_foreseen = _size(after - step / length) < _size(change) / 2
        if not is_foreseen and length > 10 * _SHORT:
            # A long step leaves a path that curves. Short ones lead back to it, if it goes on the same way.
            for _ in range(3):
                trial = np.clip(trial + _implicit_step(sweep, trial, after, _SHORT), 0, 1)
                after = sweep(trial) - trial
            is_foreseen = _size(after) < 1.5 * _size(change) and float(after @ change) > 0
        if is_foreseen or length < 0.1:
            duties, change = trial, after
        length = min(4 * length, 1e8) if is_foreseen else max(length / 4, 0.05)
    return duties, False


def _size(change: Vector) -> float:
    return float(np.abs(change).max(initial=0.0))


def _implicit_step(sweep: Callable[[Vector], Vector], duties: Vector, change: Vector, length: float) -> Vector:
    """The step of `length` sweeps, at the change that a sweep would make at its end."""
    # SciPy takes longer to import than most ratings take.
    from scipy.sparse.linalg import LinearOperator, gmres

    def resisted(direction: Vector) -> Vector:
        probe = _PROBE / (_size(direction) or 1.0)
        return direction * (1 + 1 / length) - (sweep(duties + probe * direction) - duties - change) / probe

    operator = LinearOperator((len(duties),) * 2, resisted, dtype=float)
    return gmres(operator, change, rtol=1e-4, restart=25, maxiter=1)[0]
