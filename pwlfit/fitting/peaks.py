"""A numerical search for the places where a fit lies furthest from a function."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pwlfit.fitting.cells import MOST_INPUTS, cell_corners
from pwlfit.models import Fit
from pwlfit.samples import Array, Samples, Target

# A start is followed up if its error is within this part of the errors' range from the largest.
_PROMISING = 0.35
_ZOOMS, _CLIMBS, _PROPOSALS = 14, 70, 8
_GROUPS, _GROUP_SIZE, _BEST_KNOWN, _MOST_CORNERS, _MOST_STARTS = 5, 10, 150, 64, 2500
_PATCHES, _PATCH_STEPS = 600, 10


class Measure(NamedTuple):
    """One kind of error: above (1) or below (-1) the function, absolute or relative."""

    sign: int
    relative: bool

    def __call__(self, fitted: Array, true: Array) -> Array:
        with np.errstate(all="ignore"):
            error = self.sign * (fitted - true) / (np.abs(true) if self.relative else 1.0)
        return np.where(np.isnan(error), -np.inf, error)


def find_peaks(target: Target, fit: Fit, known: Samples, measures: list[Measure], seed: int) -> Samples:
    """Return the local maxima of each measure that come near its largest."""
    search = _along_a_line if len(target.box) == 1 else _in_cells
    return target.samples(np.vstack(search(target, fit, known, measures, np.random.default_rng([seed, 4]))))


def crossings(target: Target, fit: Fit, known: Samples, side: int) -> Samples:
    """Climb from the worst known point of every small patch of the box, for as long as the fit may cross its side.

    `find_peaks` starts from the worst points overall, and those can crowd out the flank of a narrow bump.
    """
    box, inputs, measure = target.box, len(target.box), Measure(-side, False)
    span, count = np.ptp(box, axis=1), max(2, round(_PATCHES ** (1 / inputs)))
    errors = measure(fit(*known.x.T), known.y)
    patch = ((known.x - box[:, 0]) * (count / span)).astype(int).clip(0, count - 1) @ count ** np.arange(inputs)
    highest = np.full(count**inputs, -np.inf)
    np.maximum.at(highest, patch, errors)
    worst = np.flatnonzero(errors == highest[patch])
    worst = worst[np.unique(patch[worst], return_index=True)[1]]
    x, errors, error_at = known.x[worst], errors[worst], _errors(target, fit, measure)
    ways = np.vstack([np.zeros(inputs), np.diag(span), -np.diag(span)]) / len(known.y) ** (1 / inputs)
    for step in range(_PATCH_STEPS):
        trials = (x[:, None] + 0.6**step * ways).clip(*box.T)
        found = np.column_stack([errors, error_at(trials[:, 1:])])
        x, errors = trials[np.arange(len(x)), found.argmax(axis=1)], found.max(axis=1)
        spread = errors - np.where(np.isfinite(found), found, np.inf).min(axis=1)
        kept = errors + 2 * spread >= min(errors.max(), 0.0)
        x, errors = x[kept], errors[kept]
    return target.samples(x)


def _errors(target: Target, fit: Fit, measure: Measure) -> Callable[[Array], Array]:
    return lambda x: measure(fit(*np.moveaxis(x, -1, 0)), target(x))


def _promising(errors: Array, among: Array) -> np.ndarray:
    """Return the indices of the errors that are worth a climb."""
    finite = among[np.isfinite(among)]
    chosen = np.flatnonzero(errors >= finite.max() - _PROMISING * np.ptp(finite))
    return chosen[np.argsort(-errors[chosen], kind="stable")[:_MOST_STARTS]]


def _along_a_line(
    target: Target, fit: Fit, known: Samples, measures: list[Measure], rng: np.random.Generator
) -> list[Array]:
    """Zoom in on each point that is worse than its neighbours."""
    ends = np.array([(corners.min(), corners.max()) for corners in cell_corners(fit)])
    added = np.append(ends, ends[:, :1] + np.diff(ends) * (np.arange(16) + rng.random((len(ends), 16))) / 16)
    x, first = np.unique(np.append(known.x, added), return_index=True)
    true, fitted, peaks = np.append(known.y, target(added[:, None]))[first], fit(x), []
    for measure in measures:
        errors, error_at = measure(fitted, true), _errors(target, fit, measure)
        padded = np.pad(errors, 1, constant_values=-np.inf)
        tops = np.flatnonzero((errors > padded[:-2]) & (errors >= padded[2:]))
        tops = tops[_promising(errors[tops], errors)]
        low, best, high = x[np.maximum(tops - 1, 0)], x[tops], x[np.minimum(tops + 1, len(x) - 1)]
        for _ in range(_ZOOMS):
            trials = np.column_stack([np.linspace(low, best, 5, axis=1), np.linspace(best, high, 5, axis=1)[:, 1:]])
            column = error_at(trials[..., None]).argmax(axis=1)
            low, best, high = (trials[np.arange(len(tops)), (column + step).clip(0, 8)] for step in (-1, 0, 1))
        peaks.append(best[:, None])
    return peaks


def _in_cells(
    target: Target, fit: Fit, known: Samples, measures: list[Measure], rng: np.random.Generator
) -> list[Array]:
    """Climb from the worst corners, random points and known points of each cell."""
    box, inputs = target.box, len(target.box)
    if inputs <= MOST_INPUTS:
        cells = cell_corners(fit)
    else:
        cells = list(np.where(rng.random((16, _MOST_CORNERS, inputs)) < 0.5, box[:, 0], box[:, 1]))
    most = min(max(map(len, cells)), _MOST_CORNERS)
    corners = np.array([np.resize(rng.permutation(cell), (most, inputs)) for cell in cells])
    # Each random point is a mix of mostly few corners, so that many lie near the cell's edges and faces.
    groups = (rng.dirichlet(np.full(most, 1.2 / most), (len(cells), _GROUPS * _GROUP_SIZE)) @ corners).clip(*box.T)
    every = np.vstack([*cells, groups.reshape(-1, inputs), known.x])
    in_groups, in_known = sum(map(len, cells)), len(every) - len(known.y)
    owner = np.repeat(np.tile(np.arange(len(cells)), 2), [*map(len, cells), *[groups.shape[1]] * len(cells)])
    true, fitted, peaks = np.append(target(every[:in_known]), known.y), fit(*every.T), []
    centres, inner = corners.mean(axis=1), known.x[rng.integers(len(known.y), size=256)]
    for measure in measures:
        errors = measure(fitted, true)
        leaders = errors[in_groups:in_known].reshape(-1, _GROUP_SIZE).argmax(axis=1)
        leaders = np.append(np.arange(in_groups), in_groups + _GROUP_SIZE * np.arange(len(leaders)) + leaders)
        worst = in_known + np.argsort(-errors[in_known:])[:_BEST_KNOWN]
        nearest = (((every[worst, None] - centres) / np.ptp(box, axis=1)) ** 2).sum(axis=2).argmin(axis=1)
        starts, cell = np.append(leaders, worst), np.append(owner[leaders], nearest)
        kept = _promising(errors[starts], errors)
        climber = _Climber(target, _errors(target, fit, measure), inner, rng)
        peaks.append(climber.climb(every[starts[kept]], errors[starts[kept]], corners[cell[kept]]))
    return peaks


class _Climber(NamedTuple):
    """A pattern search. The error has ridges where cells meet, so it steps along lines between a cell's corners."""

    target: Target
    error_at: Callable[[Array], Array]
    inner: Array
    rng: np.random.Generator

    def climb(self, x: Array, errors: Array, corners: Array) -> Array:
        box, rng, step = self.target.box, self.rng, np.full(len(x), 0.25)
        spread = np.ptp(errors)
        for climb in range(_CLIMBS):
            # What is still to be gained shrinks with the step, so those far behind can give up.
            step[(errors.max() - errors > spread * (0.01 + 30 * step)) & (climb > 5)] = 0.0
            if not len(moving := np.flatnonzero(step > 1e-6)):
                break
            shape = len(moving), _PROPOSALS
            first = rng.integers(corners.shape[1], size=shape)
            second = (first + rng.integers(1, corners.shape[1], size=shape)) % corners.shape[1]
            ways = corners[moving[:, None], first] - corners[moving[:, None], second]
            ways[:, 0] = corners[moving, first[:, 0]] - x[moving]
            ways[:, 1] = np.ptp(corners[moving], axis=1) * rng.normal(size=x[moving].shape)
            trials = (x[moving, None] + ways * (step[moving, None] * 0.05 ** rng.random(shape))[..., None]).clip(*box.T)
            trials = self._within_mask(trials, x[moving])
            found = self.error_at(trials)
            best = np.arange(len(moving)), found.argmax(axis=1)
            gained = found[best] > errors[moving]
            x[moving[gained]], errors[moving[gained]] = trials[best][gained], found[best][gained]
            step[moving] = np.minimum(step[moving] * np.where(gained, 1.3, 0.4), 1.0)
        unit = (x - box[:, 0]) / np.ptp(box, axis=1)
        worst_first = np.argsort(-errors, kind="stable")
        return x[worst_first[np.unique(unit[worst_first].round(4), axis=0, return_index=True)[1]]]

    def _within_mask(self, trials: Array, origins: Array) -> Array:
        """Draw points outside back to the edge, towards some point within. So a climb can slide along the edge."""
        flat = trials.reshape(-1, trials.shape[-1])
        if len(lost := np.flatnonzero(~self.target.contains(flat))):
            outside, origin = flat[lost], origins[lost // _PROPOSALS]
            towards = self.inner[self.rng.integers(len(self.inner), size=len(lost))] - origin
            span = np.ptp(self.target.box, axis=1)
            far, moved = (np.linalg.norm(each / span, axis=1, keepdims=True) for each in (towards, outside - origin))
            inside = origin + towards * np.minimum(2 * moved / np.maximum(far, 1e-300), 1.0)
            for _ in range(10):
                middle = (inside + outside) / 2
                is_in = self.target.contains(middle)[:, None]
                inside, outside = np.where(is_in, middle, inside), np.where(is_in, outside, middle)
            flat[lost] = inside
        return flat.reshape(trials.shape)
