"""Divide a network into parts that share no stream, and a large part into pieces that few exchangers join.

A stream is known here by its place in a list of paths. Conventional utilities have no path, so they join nothing.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components, laplacian

from henmodel.report.paths import StreamPath

Group = list[int]
Links = NDArray[np.float64]

_HOSTS_TRIED = 4


def count_links(paths: Sequence[StreamPath]) -> Links:
    """How many exchangers join each pair of streams."""
    ends = defaultdict(list)
    for place, path in enumerate(paths):
        for index in path.units:
            ends[index].append(place)
    links = np.zeros((len(paths), len(paths)))
    for pair in ends.values():
        if len(pair) == 2:
            links[pair[0], pair[1]] += 1
    return links + links.T


def independent_parts(links: Links) -> list[Group]:
    """The largest first."""
    count, labels = connected_components(links, directed=False)
    return sorted((np.flatnonzero(labels == label).tolist() for label in range(count)), key=len, reverse=True)


def cut_to_fit(part: Group, links: Links, fits: Callable[[Group], bool]) -> list[Group]:
    """Pieces of a part that each fit, unless they are one stream. The largest comes first."""
    pieces: list[Group] = []
    # Halving leaves scraps. Each joins the piece with which it shares the most exchangers, among those with room.
    for piece in sorted(_halve_until(part, links, fits), key=len, reverse=True):
        shared = links[piece].sum(axis=0)
        hosts = sorted(pieces, key=lambda host: (-shared[host].sum(), len(host)))[:_HOSTS_TRIED]
        if host := next((host for host in hosts if fits(sorted(host + piece))), None):
            host[:] = sorted(host + piece)
        else:
            pieces.append(piece)
    return sorted(pieces, key=len, reverse=True)


def _halve_until(group: Group, links: Links, fits: Callable[[Group], bool]) -> list[Group]:
    if len(group) == 1 or fits(group):
        return [group]
    return [piece for half in _halves(group, links) for piece in _halve_until(half, links, fits)]


def _halves(group: Group, links: Links) -> tuple[Group, Group]:
    """Spectral bisection: line the streams up by the Fiedler vector, and cut where few exchangers cross."""
    size, inner = len(group), links[np.ix_(group, group)]
    # A faint link between all pairs keeps the vector meaningful in a group that earlier cuts have disconnected.
    fiedler = np.linalg.eigh(laplacian(inner + 1e-3 / size))[1][:, 1].round(9)
    order = np.argsort(fiedler * np.sign(fiedler[np.flatnonzero(fiedler)[0]]), kind="stable")
    inner = inner[np.ix_(order, order)]
    crossing = np.cumsum(np.triu(inner).sum(axis=1) - np.tril(inner).sum(axis=1))
    least = max(1, size // 4)
    cut = min(range(least, size - least + 1), key=lambda cut: (crossing[cut - 1] + 0.5) / (cut * (size - cut)))
    return sorted(group[place] for place in order[:cut]), sorted(group[place] for place in order[cut:])
