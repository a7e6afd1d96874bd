"""Where the two sides of an exchanger come closest."""

from typing import NamedTuple

from henmodel.network.sizing import Profile

# Temperature differences closer than this, in K, are equal.
_TIE = 1e-6


class Approach(NamedTuple):
    """`heat` is counted from the exchanger's cold end. `allowed` is the least difference that the case allows there."""

    heat: float
    hot: float
    cold: float
    allowed: float
    place: str

    @property
    def difference(self) -> float:
        return self.hot - self.cold


def closest_approach(profile: Profile) -> Approach:
    """Of equally close points, an end is preferred, and then the one with the least to spare."""
    points, heat = [], 0.0
    for section in profile.sections:
        for end in (0, 1):
            points.append(
                Approach(
                    heat + end * section.duty, section.hot[end], section.cold[end], section.least_approach, "inside"
                )
            )
        heat += section.duty
    points[0], points[-1] = points[0]._replace(place="at the cold end"), points[-1]._replace(place="at the hot end")
    least = profile.closest
    closest = (point for point in points if point.difference <= least + _TIE)
    return max(closest, key=lambda point: (point.place != "inside", point.allowed))


def has_kinks(profile: Profile) -> bool:
    return len(profile.sections) > 1
