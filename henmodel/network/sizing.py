"""The area of a counter-current exchanger, and the temperatures inside it.

It is cut at the kinks of both streams. In each section both run straight, so its area is duty / (U × LMTD).
"""

import math
from typing import NamedTuple

from henmodel.network.walk import Pass
from henmodel.plant.physics import SLIVER, area_of, least_approach, sections, temperature


class Section(NamedTuple):
    """A part of an exchanger in which both sides are straight. `hot` and `cold` are °C at its cold and its hot end."""

    duty: float
    hot: tuple[float, float]
    cold: tuple[float, float]
    resistance: float
    least_approach: float

    @property
    def differences(self) -> tuple[float, float]:
        return self.hot[0] - self.cold[0], self.hot[1] - self.cold[1]

    @property
    def margin(self) -> float:
        """By how many K it keeps its least approach."""
        return min(self.differences) - self.least_approach

    @property
    def area(self) -> float:
        """Infinite where the temperatures meet or cross."""
        differences = self.differences
        return float(area_of(self.duty, self.resistance, *differences)) if min(differences) > 0 else math.inf


class Profile(NamedTuple):
    """One exchanger from its cold end to its hot end. Its area is duty × `resistance` / `mean_difference`."""

    sections: tuple[Section, ...]

    @property
    def area(self) -> float:
        return sum(section.area for section in self.sections)

    @property
    def tightest(self) -> Section:
        return min(self.sections, key=lambda section: section.margin)

    @property
    def closest(self) -> float:
        """The smallest temperature difference anywhere along it."""
        return min(min(section.differences) for section in self.sections)

    @property
    def mean_difference(self) -> float:
        """The duty over the sum of U × area: the LMTD, if there is one section."""
        return sum(one.duty for one in self.sections) / sum(one.area / one.resistance for one in self.sections)

    @property
    def resistance(self) -> float:
        """1/U, with U averaged over the area."""
        return self.area / sum(one.area / one.resistance for one in self.sections)

    def keeps_approach(self, slack: float) -> bool:
        """To within `slack` in K, but never by less than half of it."""
        return all(one.margin >= -min(slack, one.least_approach / 2) for one in self.sections)


def size(duty: float, hot: Pass, cold: Pass) -> Profile:
    (hot_low, hot_high), (cold_low, cold_high), parts = hot.ends, cold.ends, []
    for i, j, start, end in sections(hot.carrier.curve, hot_low, hot_high, cold.carrier.curve, cold_low, cold_high):
        if end - start > SLIVER:
            giver, taker = hot.carrier.curve[i], cold.carrier.curve[j]
            given, taken = (
                (temperature(piece, low + start * (high - low)), temperature(piece, low + end * (high - low)))
                for piece, low, high in ((giver, hot_low, hot_high), (taker, cold_low, cold_high))
            )
            least = least_approach(giver.contribution, taker.contribution)
            parts.append(Section(duty * (end - start), given, taken, giver.resistance + taker.resistance, least))
    return Profile(tuple(parts))
