"""The search for a maximum of planes, and for a difference of two maxima (Kazda and Li; Ploussard)."""

from collections.abc import Iterator
from itertools import count, islice

import numpy as np

from pwlfit.fitting.least_squares.kernels import DIFFERENCE, PLANES, Effort, ParamLayout, Points
from pwlfit.fitting.least_squares.racing import best_of, race, worst_places
from pwlfit.fitting.least_squares.scaled import Candidate, ScaledTask, descend, linearised
from pwlfit.fitting.task import Goal
from pwlfit.samples import Array

_SPLITS, _SWAPS, _FRESH = 10, 12, 12
_STALL_GAIN = 0.004


def plane_models(task: ScaledTask, goal: Goal) -> Iterator[Candidate]:
    """Yield maxima of ever more planes, as far as the goal calls for."""
    return _until_stalled(islice(growing_planes(task), goal.size[0]), goal, steps=4)


def difference_models(task: ScaledTask, goal: Goal) -> Iterator[Candidate]:
    """Yield differences of ever more planes, as far as the goal calls for."""
    return _until_stalled(_growing_differences(task, goal.size), goal, steps=8)


def _until_stalled(candidates: Iterator[Candidate], goal: Goal, steps: int) -> Iterator[Candidate]:
    """In search of a tolerance, stop once so many more planes have brought next to nothing."""
    losses = []
    for candidate in candidates:
        yield candidate
        losses.append(candidate.loss)
        if goal.tolerances and len(losses) > steps and losses[-1] > (1 - _STALL_GAIN) * losses[-1 - steps]:
            return


def growing_planes(task: ScaledTask) -> Iterator[Candidate]:
    """Yield maxima of one plane, two, and so on."""
    rng, width = np.random.default_rng([task.seed, 3]), len(task.box) + 1
    (best,) = descend(ParamLayout(PLANES, 1, 0, 0, width), np.zeros(width), task.points, Effort(4, 1e-9, True))
    for size in count(2):
        yield best
        points, layout = task.thinned(max(500, 20 * size * width), best), ParamLayout(PLANES, size, 0, 0, size * width)
        planes = best.params.reshape(-1, width)
        best = race(task, points, [(layout, _split_planes(best, planes[None], points, 16, rng))], finalists=3)
        if size > 2:
            planes = best.params.reshape(-1, width)
            all_but_one = np.array([np.delete(planes, index, axis=0) for index in rng.permutation(size)[:8]])
            starts = _split_planes(best, all_but_one, points, 12, rng)
            best = best_of([best, race(task, points, [(layout, starts)], finalists=2)])
        if len(task.data.y) <= 1000 * size:
            # Points near a ridge could belong to either plane, which makes many shallow local minima. Shake them out.
            shaken = best.params + best.loss * np.geomspace(0.3, 3, 6)[:, None] * rng.normal(size=(6, size * width))
            best = best_of([best, race(task, task.points, [(layout, shaken)], finalists=1)])


def _split_planes(
    guide: Candidate, bases: Array, points: Points, tries: int, rng: np.random.Generator, sign: int = 1
) -> Array:
    """Add to each base a slightly tilted copy of one of its planes, which takes over the points on one side.

    `sign` is -1 if the guide takes these planes off.
    """
    planes = bases[np.arange(tries) % len(bases)]
    # A further plane can only raise the fit, so points that it already exceeds count as well fitted.
    too_low = points._replace(y=sign * np.maximum(sign * points.y, sign * linearised(guide, points.x).value))
    worst = worst_places(guide, too_low, tries, rng).T
    others = points.x[:, rng.integers(len(points.y), size=tries)].T
    # The copy rises towards a badly fitted point, from a hinge on the way there.
    hinges = worst + 0.6 * 0.02 ** rng.random((tries, 1)) * (others - worst)
    tilt = 1e-4 * (worst - hinges)
    active = (planes[..., 0] + (planes[..., 1:] * worst[:, None]).sum(axis=2)).argmax(axis=1)
    added = planes[np.arange(tries), active] + np.column_stack([-(tilt * hinges).sum(axis=1), tilt])
    return np.hstack([planes.reshape(tries, -1), added])


def _growing_differences(task: ScaledTask, most: tuple[int, ...]) -> Iterator[Candidate]:
    """Yield one plane less another, and then always one plane more.

    A part of 2ⁿ planes takes n binaries, so towards a tolerance both parts fill up before one takes another binary.
    """
    rng, width = np.random.default_rng([task.seed, 3]), len(task.box) + 1
    (best,) = descend(_layout(1, 1, width), np.zeros(2 * width), task.points, Effort(8, 1e-9, True))
    while True:
        yield best
        sizes = best.layout.nx, best.layout.ny
        parts = [part for part in (0, 1) if sizes[part] < most[part]]
        if not parts:
            return
        parts = [part for part in parts if sizes[part].bit_count() > 1] or parts
        points = task.thinned(max(600, 15 * len(best.params)), best)
        grown = [race(task, points, [_split(best, part, points, _SPLITS, rng)], finalists=2) for part in parts]
        best = _improved(task, best_of(grown), points, rng)


def _layout(plus: int, minus: int, width: int) -> ParamLayout:
    return ParamLayout(DIFFERENCE, plus, minus, 0, (plus + minus) * width)


def _split(
    guide: Candidate, part: int, points: Points, tries: int, rng: np.random.Generator, *, swap: bool = False
) -> tuple[ParamLayout, Array]:
    """Starts with one more plane in a part, or with `swap` one plane in place of another."""
    width = len(points.x) + 1
    parts = np.split(guide.params.reshape(-1, width), [guide.layout.nx])
    own = parts[part]
    bases = np.array([np.delete(own, index, axis=0) for index in rng.permutation(len(own))[:8]]) if swap else own[None]
    rows = [np.tile(each.ravel(), (tries, 1)) for each in parts]
    rows[part] = _split_planes(guide, bases, points, tries, rng, sign=1 - 2 * part)
    return _layout(rows[0].shape[1] // width, rows[1].shape[1] // width, width), np.hstack(rows)


def _improved(task: ScaledTask, best: Candidate, points: Points, rng: np.random.Generator) -> Candidate:
    """Move planes to where they gain more, and race fresh starts: two parts must often bend together to gain at all."""
    layout = best.layout
    swaps = [_split(best, part, points, _SWAPS, rng, swap=True) for part in (0, 1) if layout[1 + part] > 1]
    shaken = best.params + best.loss * np.geomspace(0.3, 5, 6)[:, None] * rng.normal(size=(6, layout.linear))
    best = best_of([best, race(task, points, [*swaps, (layout, shaken)], finalists=2)])
    if min(layout.nx, layout.ny) == 1 or layout.nx.bit_count() + layout.ny.bit_count() > 2:
        return best
    fresh = descend(layout, _fresh_starts(layout, len(points.x), rng), points, Effort(40, 1e-4), keep=3)
    return best_of([best, race(task, points, [(layout, np.array([each.params for each in fresh]))], finalists=2)])


def _fresh_starts(layout: ParamLayout, inputs: int, rng: np.random.Generator) -> Array:
    """Each part starts as tangents to a shallow bowl, at random points."""
    touching = rng.random((_FRESH, layout.nx + layout.ny, inputs))
    depth = np.geomspace(0.003, 0.3, _FRESH)[:, None, None]
    tangents = np.concatenate([-(touching**2).sum(axis=2, keepdims=True), 2 * touching], axis=2)
    return (depth * tangents).reshape(_FRESH, -1)
