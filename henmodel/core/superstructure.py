"""Which exchangers a network may have."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from henmodel.core.case import Case
from henmodel.core.physics import conventional_temperatures


class Slot(NamedTuple):
    """A place for an exchanger. `hot` and `cold` index `case.hot_side` and `case.cold_side`."""

    hot: int
    cold: int
    stage: int


def default_stages(case: Case) -> int:
    """One more than the longer list of streams; past five, stages cost more time than they save money."""
    return min(max(len(case.hot), len(case.cold)) + 1, 5)


@dataclass(frozen=True)
class Superstructure:
    """Process streams meet in stages 1 to `stages`; each utility has an end stage of its own.

    End stages lie in series, the mildest utility first: heaters in 0, −1, … and coolers in `stages` + 1, + 2, …
    Utility streams also work in the process stages. `extended` lets conventional utilities do so too, and
    frees the branch flows, which otherwise mix isothermally.
    """

    case: Case
    stages: int
    extended: bool = False

    @cached_property
    def heater_stages(self) -> tuple[int, ...]:
        """The end stage of each of `case.hot_utility`."""
        return tuple(-rank for rank in _ranks([utility.t_in.high for utility in self.case.hot_utility]))

    @cached_property
    def cooler_stages(self) -> tuple[int, ...]:
        """The end stage of each of `case.cold_utility`."""
        ranks = _ranks([-utility.t_in.low for utility in self.case.cold_utility])
        return tuple(self.stages + 1 + rank for rank in ranks)

    @property
    def all_stages(self) -> range:
        """Every stage, from the hot end to the cold end."""
        return range(1 - len(self.case.hot_utility), self.stages + 1 + len(self.case.cold_utility))

    def stages_of(self, hot: int, cold: int) -> tuple[int, ...]:
        """The stages in which a pair may meet, rising; none if it is forbidden or can never pass heat."""
        case = self.case
        giver, taker = case.hot_side[hot], case.cold_side[cold]
        if (giver.is_utility and taker.is_utility) or (giver.name, taker.name) in self._forbidden:
            return ()
        hottest = conventional_temperatures(giver, hot=True)[1] if giver.is_conventional else giver.t_in.high
        coldest = conventional_temperatures(taker, hot=False)[1] if taker.is_conventional else taker.t_in.low
        if hottest - coldest <= case.min_approach:
            return ()
        inner = tuple(range(1, self.stages + 1))
        if (giver.is_conventional or taker.is_conventional) and not self.extended:
            inner = ()
        if giver.is_utility:
            return (self.heater_stages[hot - len(case.hot)], *inner)
        if taker.is_utility:
            return (*inner, self.cooler_stages[cold - len(case.cold)])
        return inner

    @cached_property
    def slots(self) -> tuple[Slot, ...]:
        return tuple(
            Slot(hot, cold, stage)
            for hot in range(len(self.case.hot_side))
            for cold in range(len(self.case.cold_side))
            for stage in self.stages_of(hot, cold)
        )

    @cached_property
    def _forbidden(self) -> frozenset[tuple[str, str]]:
        return frozenset(pair for first, second in self.case.forbidden for pair in ((first, second), (second, first)))


def _ranks(values: list[float]) -> list[int]:
    order = sorted(range(len(values)), key=values.__getitem__)
    return [order.index(position) for position in range(len(values))]
