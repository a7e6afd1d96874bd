"""The paper's four approximations, each on the domain that its streams can reach."""

from dataclasses import dataclass

import numpy as np

import pwlfit
from henmodel.approximations.store import Recipe
from henmodel.plant.physics import lmtd

# The paper's sample sizes: 30 × 30 points for a surface, 25 for a curve and about 2000 for the stream area.
SURFACE_POINTS, CURVE_POINTS, AREA_POINTS = 30, 25, 45


def _enough(points: int, intervals: int) -> int:
    return max(points, 3 * intervals + 1)


@dataclass(frozen=True)
class StreamArea(Recipe):
    """`(scale * duty / LMTD) ** exponent` as the maximum of planes.

    At `max_duty` the two streams change by `hot_change` and `cold_change`. Their inlets to the exchanger differ by
    `span` at most, and their outlets from the plant by `outlet_gap` at least. `tolerance` is an RMSE in percent;
    without one, there are `most_planes`.
    """

    exponent: float
    hot_change: float
    cold_change: float
    span: float
    outlet_gap: float
    min_approach: float
    most_planes: int
    tolerance: float | None = None
    min_load: float = 0.05
    max_duty: float = 1.0
    scale: float = 1.0

    def fit(self) -> pwlfit.Planes:
        loads = np.linspace(self.min_load, 1, AREA_POINTS)
        load, position = (axis.ravel() for axis in np.meshgrid(loads, np.linspace(0, 1, AREA_POINTS)))
        hot, cold = self.hot_change * load, self.cold_change * load
        closest = np.maximum(self.outlet_gap + hot + cold, self.min_approach + np.maximum(hot, cold))
        # Split streams come closer than whole ones, so the domain is never allowed to shrink to a line.
        closest = np.minimum(closest, self.span - 0.01 * (self.span - self.min_approach) * (1 - load))
        lowest, highest = (lmtd(inlets - cold, inlets - hot) for inlets in (closest, self.span))
        duty, mean = load * self.max_duty, lowest + position * (highest - lowest)
        points, area = np.column_stack([duty, mean]), (self.scale * duty / mean) ** self.exponent
        if self.tolerance is None:
            return pwlfit.fit_planes(points, area, curvature="convex", size=self.most_planes)
        return pwlfit.fit_planes(
            points, area, curvature="convex", rmse=self.tolerance, max_size=self.most_planes, strict=False
        )


@dataclass(frozen=True)
class UtilityArea(Recipe):
    """`(scale * duty / LMTD) ** exponent` as lines, where the stream's outlet and the utility are fixed.

    One approach is `outlet_approach`; the other grows from `idle_approach` by `change` at `max_duty`.
    """

    exponent: float
    outlet_approach: float
    idle_approach: float
    change: float
    min_approach: float
    segments: int
    max_duty: float = 1.0
    scale: float = 1.0

    @property
    def min_load(self) -> float:
        """The load that opens the second approach to the minimum."""
        return max(0.0, (self.min_approach - self.idle_approach) / self.change)

    def fit(self) -> pwlfit.Lines:
        load = np.linspace(self.min_load, 1, _enough(CURVE_POINTS, self.segments))
        duty, mean = load * self.max_duty, lmtd(np.array(self.outlet_approach), self.idle_approach + self.change * load)
        return pwlfit.fit_lines(duty, (self.scale * duty / mean) ** self.exponent, size=self.segments)


@dataclass(frozen=True)
class EnergyBalance(Recipe):
    """Flow capacity times temperature change, on an equidistant J1 grid.

    `pinned` makes it exact where there is no change or no flow, so that a stream can skip a stage.
    """

    flow: tuple[float, float]
    change: tuple[float, float]
    intervals: int
    pinned: bool = False

    def fit(self) -> pwlfit.J1:
        flows, changes = (np.linspace(*axis, self.intervals + 1) for axis in (self.flow, self.change))
        zeros = [((flow, change), 0.0) for flow in flows for change in changes if flow * change == 0]
        return pwlfit.fit_j1(
            np.multiply,
            box=[self.flow, self.change],
            points=_enough(SURFACE_POINTS, self.intervals),
            grid="uniform",
            size=self.intervals,
            pins=zeros if self.pinned else [],
        )


@dataclass(frozen=True)
class Lmtd(Recipe):
    """The LMTD on a square of approaches, on an optimised J1 grid."""

    low: float
    high: float
    intervals: int

    def fit(self) -> pwlfit.J1:
        box = [(self.low, self.high)] * 2
        return pwlfit.fit_j1(lmtd, box=box, points=_enough(SURFACE_POINTS, self.intervals), size=self.intervals)
