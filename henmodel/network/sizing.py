"""The temperatures inside each exchanger of a network, section by section."""

from dataclasses import dataclass

from henmodel.network.evaluate import draft_of, follow_side
from henmodel.network.exchangers import Network
from henmodel.plant.case import Case
from henmodel.plant.physics import SLIVER, area_of, least_approach, sections, temperature
from henmodel.plant.problem import Problem


@dataclass(frozen=True)
class Section:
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
    def area(self) -> float:
        return float(area_of(self.duty, self.resistance, *self.differences))


@dataclass(frozen=True)
class Profile:
    """One exchanger from its cold end to its hot end. Its area is duty × `resistance` / `mean_difference`."""

    sections: tuple[Section, ...]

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
        return sum(one.area for one in self.sections) / sum(one.area / one.resistance for one in self.sections)


def exchanger_profiles(case: Case, network: Network) -> tuple[Profile, ...]:
    """One for each exchanger of a valid network, in their order."""
    problem = Problem(case)
    draft = draft_of(problem, network)
    hot_ends, cold_ends = (follow_side(problem, draft, hot=hot)[1] for hot in (True, False))
    profiles = []
    for number, unit in enumerate(network.exchangers):
        hot, cold = problem.carriers[unit.hot], problem.carriers[unit.cold]
        warm = hot_ends[number] if hot.is_curved else (unit.hot_out, unit.hot_in)
        cool = cold_ends[number] if cold.is_curved else (unit.cold_in, unit.cold_out)
        parts = []
        for i, j, start, end in sections(hot.curve, *warm, cold.curve, *cool):
            if end - start > SLIVER:
                giver, taker = hot.curve[i], cold.curve[j]
                given, taken = (
                    (temperature(piece, low + start * (high - low)), temperature(piece, low + end * (high - low)))
                    for piece, (low, high) in ((giver, warm), (taker, cool))
                )
                least = least_approach(giver.contribution, taker.contribution)
                parts.append(
                    Section(unit.duty * (end - start), given, taken, giver.resistance + taker.resistance, least)
                )
        profiles.append(Profile(tuple(parts)))
    return tuple(profiles)
