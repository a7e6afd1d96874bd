"""Starting breakpoints from the best split into separate straight lines, found by dynamic programming."""

from collections.abc import Iterator

import numpy as np

from pwlfit.fitting.kernels import Points
from pwlfit.samples import Array


def with_running_sums(points: Points) -> Points:
    """Add their running sums to sorted points of one input."""
    (x,), y, weight = points.x, points.y, points.scale**2
    sums = np.zeros((len(y) + 1, 6))
    np.cumsum((weight * np.array([np.ones(len(y)), x, y, x * x, x * y, y * y])).T, axis=0, out=sums[1:])
    return points._replace(running_sums=sums)


def best_partitions(points: Points) -> Iterator[Array]:
    """Yield the inner breakpoints for two lines, three, and so on. The lines need not meet, so this is exact."""
    order = points.x[0].argsort()
    x = points.x[0, order]
    cost = _line_costs(with_running_sums(Points(x[None], points.y[order], points.scale[order])).running_sums.T.copy())
    between = np.concatenate([x[:1], (x[1:] + x[:-1]) / 2, x[-1:]])
    total, cuts = cost[0], []
    while True:
        options = total[:, None] + cost
        cuts.append(options.argmin(axis=0))
        total = options.min(axis=0)
        ends = [len(x)]
        for previous in reversed(cuts):
            ends.append(previous[ends[-1]])
        yield between[ends[1:]]


def _line_costs(running: Array) -> Array:
    """Return the squared error of the best line through points i to j - 1, for every i and j."""
    w, sx, sy, sxx, sxy, syy = running[:, None, :] - running[:, :, None]
    filled = w > 0
    w[~filled] = 1
    spread, covariance = sxx - sx * sx / w, sxy - sx * sy / w
    explained = covariance**2 / np.where(spread > 1e-13 * w, spread, np.inf)
    return np.where(filled, syy - sy * sy / w - explained, np.inf)
