"""The fewest segments for a maximum error, and the least maximum error for a number of segments."""

from dataclasses import replace

import numpy as np

from pwlfit.exceptions import ToleranceError
from pwlfit.fitting.finishing import confirmed, finished, judged
from pwlfit.fitting.max_error.tube import CHORD_ERROR, FREE_BULGE, Tube
from pwlfit.fitting.obstacles import accepted, unbridged_jump
from pwlfit.fitting.task import Allowance, FitTask, Goal, no_model
from pwlfit.models import Curvature, Fit, Lines
from pwlfit.samples import Samples, joined

# Where the fewest segments meet a tolerance exactly, rounding may put them over it by this part.
_TIE = 1e-9
# Multiples of the allowed error. The first is a little too wide, so no fit can have fewer segments than its path.
# The corridor then narrows until its path keeps the tolerance.
_WIDTHS = (1 + 3 * CHORD_ERROR, 1 + 1e-4, 1 + 1e-6, 1 + 1e-8, 1 + 1e-10, 1 - 1e-7, 1 - 1e-5, 1 - 1e-3, 0.99, 0.95, 0.8)
_BULGES = (0.0, *(FREE_BULGE * 10.0**power for power in range(-3, 1)))
_MOST_RETRIES = 12
# If a corridor this many times the values' range has no path, the pins are to blame, and widening it is no use.
_WIDEST = 1e7


def least_maximum_lines(task: FitTask, goal: Goal, curvature: Curvature | None) -> Fit:
    """Return the fewest segments for the goal's tolerance, or the least maximum error for its size."""
    tube, (most,) = Tube(task, curvature), goal.size
    if not goal.tolerances:
        return _least_error(tube, most, is_wanted=True)
    if leap := unbridged_jump(task):
        best = _least_error(tube, min(most, 16), is_wanted=False)
        if goal.strict:
            raise ToleranceError(leap, best)
        return best
    fit = _fewest_on_function(tube, most) if task.target else _fewest_on_data(tube, most)
    shape = f"a {curvature} fit of " if curvature else "these slopes and " if task.slopes is not None else ""
    return fit or accepted(task, goal, _least_error(tube, most, is_wanted=False), f"with {shape}up to {most} segments")


def lines_within_all(task: FitTask, goal: Goal, curvature: Curvature | None) -> Fit | None:
    """Meet an RMSE as well, by narrowing the corridor of the maximum error."""
    assert task.allowance
    if unbridged_jump(task):
        return None
    absolute, relative = task.allowance
    part = 1.0
    for _ in range(_MOST_RETRIES):
        tube = Tube(replace(task, allowance=Allowance(part * absolute, part * relative)), curvature)
        fit = _fewest_on_function(tube, goal.size[0]) if task.target else _fewest_on_data(tube, goal.size[0])
        if fit is None or goal.excess(fit) <= 1 + _TIE:
            return fit
        part *= min(tube.allowance.used_by(fit) / goal.excess(fit), 0.95)
    return None


def _fewest_on_data(tube: Tube, most: int) -> Fit | None:
    """Of the paths with the fewest segments, take one that strays least between the points."""
    tube.bulge = FREE_BULGE
    freest = tube.path(1.0)
    for size in range(freest.pieces, min(freest.pieces + 3, most + 1)) if freest else ():
        for tube.bulge in _BULGES:
            if (path := tube.path(1.0)) and path.pieces <= size:
                fit = finished(tube.task, _narrowest(tube, path, 1.0, path.pieces, 1e-4)[0])
                if tube.allowance.used_by(fit) <= 1 + _TIE:
                    return fit
    return None


def _fewest_on_function(tube: Tube, most: int) -> Fit | None:
    widths, retries, size = list(_WIDTHS), 0, 0
    while widths:
        scale = widths[0]
        tube.follow(1.0, most)
        path = tube.path(scale)
        if path is None or path.pieces > most:
            return None
        if path.pieces > size or scale == _WIDTHS[0]:
            size = path.pieces
            path, scale = _narrowest(tube, path, scale, size, 1e-3)
        elif scale > 1 and (inner := tube.path(2 - scale)) and inner.pieces == path.pieces:
            path, scale = inner, 2 - scale
        fit = _checked(tube, path, scale, most)
        if fit and tube.allowance.used_by(fit) <= 1 + _TIE:
            fit = confirmed(tube.task, fit)
        if fit and tube.allowance.used_by(fit) <= 1 + _TIE:
            return fit
        # An error well above the corridor's width is at a place that the samples had missed: try this width again.
        if fit and tube.allowance.used_by(fit) > scale + 10 * CHORD_ERROR and retries < _MOST_RETRIES:
            retries += 1
        else:
            widths.pop(0)
    return None


def _checked(tube: Tube, path: Lines, scale: float, most: int, segments: int = 0) -> Fit | None:
    """Check a path on the whole domain. If it crosses its side and pins forbid a shift, redo it on more points."""
    for _ in range(_MOST_RETRIES):
        task = replace(tube.task, witnesses=joined(Samples(tube.x[:, None], tube.y)))
        # The side is left to `judged`, which shifts a fit no more than it must.
        fit, peaks, keeps_side = judged(task, finished(replace(task, side=0), path, segments))
        tube.probe(path, peaks.x[:, 0])
        if keeps_side:
            return fit
        tube.follow(scale, most)
        if (again := tube.path(scale)) is None or again.pieces > path.pieces:
            scale *= 1 + CHORD_ERROR
            again = tube.path(scale)
        if again is None or again.pieces > most:
            break
        path = again
    return None


def _least_error(tube: Tube, size: int, *, is_wanted: bool) -> Fit:
    """Unless this size `is_wanted`, the fit only shows how far a tolerance is out of reach, and may be rough."""
    segments, precision = (size, 2e-4) if is_wanted else (0, 0.01)
    scale = float(abs(tube.task.y_span) / tube.allowance.at(tube.y).max()) / size**2
    if tube.task.target is None:
        fits = []
        for tube.bulge in (0.0, FREE_BULGE):
            fits.append(finished(tube.task, _least_on_samples(tube, size, scale, precision**2)[0], segments))
        return fits[tube.allowance.used_by(fits[1]) < (1 - 1e-6) * tube.allowance.used_by(fits[0])]
    best = None
    tube.follow(np.inf, size)
    _, scale = _least_on_samples(tube, size, scale, 0.05)
    for _ in range(_MOST_RETRIES):
        tube.follow(scale * precision / CHORD_ERROR, size)
        path, scale = _least_on_samples(tube, size, 1.05 * scale, precision)
        if fit := _checked(tube, path, scale, size, segments):
            best = min(fit, best or fit, key=tube.allowance.used_by)
            if tube.allowance.used_by(best) <= (1 + 10 * precision) * scale + _least_scale(tube):
                break
    if best is None or (best := confirmed(tube.task, best)) is None:
        raise no_model()
    return best


def _least_scale(tube: Tube) -> float:
    """Return the multiple of the allowance below which errors are only rounding."""
    return float(1e-13 * (np.abs(tube.y) / tube.allowance.at(tube.y)).max())


def _least_on_samples(tube: Tube, size: int, guess: float, precision: float) -> tuple[Lines, float]:
    scale = max(guess, _least_scale(tube))
    while scale * tube.allowance.at(tube.y).min() < _WIDEST * abs(tube.task.y_span):
        if (path := tube.path(scale)) and path.pieces <= size:
            return _narrowest(tube, path, scale, size, precision)
        scale *= min((path.pieces / size) ** 2 * 1.1, 4) if path and path.pieces > size + 1 else 4
    raise no_model()


def _narrowest(tube: Tube, path: Lines, enough: float, size: int, precision: float) -> tuple[Lines, float]:
    """Narrow the corridor for as long as so many segments pass through it."""
    too_narrow, floor, factor = 0.0, _least_scale(tube), 1 + 2 / size
    while enough > too_narrow * (1 + precision):
        scale = np.sqrt(too_narrow * enough) if too_narrow else enough / factor
        scale, factor = scale if scale > floor or too_narrow else 0.0, min(factor**2, 1e3)
        if (closer := tube.path(scale)) and closer.pieces <= size:
            path, enough = closer, scale
        elif scale == 0:
            break
        else:
            too_narrow = scale
    return path, enough
