"""An existing network as it runs, set against its targets."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from henmodel.analysis.crossings import MixingPoint, crossings, pinch_levels
from henmodel.analysis.simulation import Simulated, as_listed, course_of, simulate
from henmodel.analysis.targets import Targets, pinch_targets
from henmodel.network.check import TEMPERATURE_TOLERANCE
from henmodel.network.costs import Costs, itemise, operating
from henmodel.network.design import Design
from henmodel.network.evaluate import as_network, size_all
from henmodel.network.exchangers import Network
from henmodel.network.walk import walk
from henmodel.plant.carriers import Carrier, Conditions
from henmodel.plant.case import Case
from henmodel.plant.equipment import RELATIVE_TOLERANCE
from henmodel.plant.features import RATING
from henmodel.plant.problem import Problem
from henmodel.showing import Row, Shown, plot_of, rows_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FORMAT_VERSION = 1


@dataclass(frozen=True)
class RatedExchanger:
    """`area` is installed, and `area_needed` is what the duty takes. An idle one has no temperatures or approaches.

    `approach` and `min_approach` are taken where the first comes nearest to the second, or is furthest below it.
    """

    name: str
    hot: str
    cold: str
    stage: int
    area: float
    duty: float = 0.0
    area_needed: float = 0.0
    cross_pinch: float = 0.0
    hot_in: float | None = None
    hot_out: float | None = None
    cold_in: float | None = None
    cold_out: float | None = None
    approach: float | None = None
    min_approach: float | None = None

    @property
    def too_small(self) -> bool:
        return self.area_needed > self.area * (1 + RELATIVE_TOLERANCE)

    @property
    def too_close(self) -> bool:
        return self.approach is not None and self.approach < (self.min_approach or 0.0) - TEMPERATURE_TOLERANCE


@dataclass(frozen=True)
class Rating(Shown):
    """How an existing network runs.

    Attributes:
        exchangers: Each with its duty, temperatures, installed and needed area, and heat across the pinch.
        network: The exchangers that pass heat. Its `tac` is the `operating_cost`; it need not be a valid network.
        targets: The pinch targets of the streams as they run.
        findings: All that falls short of the case.
        notes: What was assumed.
    """

    case: Case
    network: Network
    exchangers: tuple[RatedExchanger, ...]
    mixing_points: tuple[MixingPoint, ...]
    targets: Targets
    findings: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def costs(self) -> Costs:
        return itemise(self.case, self.network)

    @property
    def heating(self) -> float:
        """The heat from hot utilities, in kW."""
        return sum((self.costs.utility_duty.get(utility.name, 0.0) for utility in self.case.hot_utility), 0.0)

    @property
    def cooling(self) -> float:
        """The heat to cold utilities, in kW."""
        return sum((self.costs.utility_duty.get(utility.name, 0.0) for utility in self.case.cold_utility), 0.0)

    @property
    def cross_pinch(self) -> float:
        """The heat that passes across the pinch, in kW."""
        return sum(one.cross_pinch for one in self.exchangers) + sum(one.cross_pinch for one in self.mixing_points)

    @property
    def operating_cost(self) -> float:
        """The utilities' bills and pumping, per year."""
        return self.network.tac

    def rows(self) -> list[Row]:
        """One dictionary for each exchanger, ready for `pandas.DataFrame`."""
        return rows_of(self, "exchangers")

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the grid diagram, with the heat across the pinch marked, on `ax` or in a new figure."""
        return plot_of(self, ax, "network")

    def to_dict(self) -> dict[str, Any]:
        """What `henmodel rate --json` prints."""
        return {
            "format_version": FORMAT_VERSION,
            "heating": self.heating,
            "cooling": self.cooling,
            "cross_pinch": self.cross_pinch,
            "min_heating": self.targets.min_heating,
            "min_cooling": self.targets.min_cooling,
            "pinch": self.targets.pinch._asdict() if self.targets.pinch else None,
            "utilities": self.costs.utility_duty,
            "operating_cost": self.operating_cost,
            "emissions": self.costs.emissions,
            "exchangers": [
                asdict(one) | {"too_small": one.too_small, "too_close": one.too_close} for one in self.exchangers
            ],
            "mixing_points": [point._asdict() for point in self.mixing_points],
            "streams": [state.model_dump() for state in self.network.streams],
            "findings": list(self.findings),
            "notes": list(self.notes),
        }


def rate_existing(case: Case, states: Mapping[str, Conditions] | None = None) -> Rating:
    """`states` settle the ranges of the streams that they name."""
    RATING.require(case, case.name or "the case")
    problem, states = Problem(case), states or {}
    simulated = simulate(problem, as_listed(case, states))
    design = Design.of(simulated.design.rows, _all_states(problem, simulated, states)).without_idle()
    flow = walk(problem, design.units, design.point, keep_unused=True)
    profiles = size_all(design, flow)
    network = as_network(problem, design, flow, [min(profile.area, 1e300) for profile in profiles])
    costs, units = operating(case, network), network.exchangers
    network = network.model_copy(update={"tac": costs.running})

    # Ranges count as they run, but a stream that misses its target does not move the plant's targets.
    ranged = [state for state in network.streams if _is_ranged(problem.carriers[state.name])]
    targets = pinch_targets(case, ranged)
    crossing, mixing = crossings(problem, design, flow, pinch_levels(problem, targets))

    rated = [RatedExchanger(unit.name, unit.hot, unit.cold, unit.stage, unit.area) for unit in case.existing]
    for built, unit, heat, profile in zip(design.units, units, crossing, profiles, strict=True):
        number, tightest = built.existing or 0, profile.tightest
        temperatures = unit.hot_in, unit.hot_out, unit.cold_in, unit.cold_out
        approaches = min(tightest.differences), tightest.least_approach
        old = case.existing[number]
        rated[number] = RatedExchanger(
            old.name, old.hot, old.cold, old.stage, old.area, unit.duty, unit.area, heat, *temperatures, *approaches
        )
    findings = [*_exchanger_findings(case, rated), *_stream_findings(problem, design, costs.utility_duty)]
    if simulated.unsettled > 1e-6 * max((unit.duty for unit in units), default=1.0):
        findings.append(f"The duties did not settle, and may be off by {simulated.unsettled:.3g} kW or more.")
    return Rating(case, network, tuple(rated), tuple(mixing), targets, tuple(findings), tuple(_notes(problem, states)))


def _is_ranged(carrier: Carrier) -> bool:
    return not (carrier.inlet.fixed and carrier.outlet.fixed and carrier.flow.fixed)


def _all_states(problem: Problem, simulated: Simulated, given: Mapping[str, Conditions]) -> dict[str, Conditions]:
    """A process stream without exchangers leaves as it enters."""
    states = dict(simulated.design.point.conditions)
    for name, carrier in problem.carriers.items():
        if not carrier.is_utility and name not in states:
            inlet, flow, *_ = course_of(carrier, given.get(name), 0.0)
            states[name] = Conditions(inlet, inlet, flow)
    return states


def _exchanger_findings(case: Case, rated: list[RatedExchanger]) -> Iterator[str]:
    streams, may_meet = {stream.name: stream for stream in case.hot_side + case.cold_side}, case.match_rule()
    for one in rated:
        if one.too_small:
            need = f"its {one.duty:,.6g} kW need {one.area_needed:,.6g} m²"
            yield f"{one.name} is too small: {need}, and it has {one.area:,.6g}."
        if one.too_close:
            yield f"{one.name} has an approach of {one.approach:.4g} K, below the minimum of {one.min_approach:g} K."
        if one.duty and not may_meet(streams[one.hot], streams[one.cold]):
            yield f"{one.name} matches {one.hot} with {one.cold}, which the case forbids."


def _stream_findings(problem: Problem, design: Design, utility_duty: Mapping[str, float]) -> Iterator[str]:
    for name, carrier in problem.carriers.items():
        if (duty := utility_duty.get(name, 0.0)) > carrier.max_duty * (1 + RELATIVE_TOLERANCE):
            yield f"{name} passes {duty:,.6g} kW, over its max_duty of {carrier.max_duty:,.6g}."
        if name not in design.point.conditions or (carrier.is_utility and not duty):
            continue
        _, outlet, flow = design.point.conditions[name]
        wanted = carrier.outlet.clip(outlet)
        if abs(wanted - outlet) > TEMPERATURE_TOLERANCE:
            lacking = carrier.warming * (wanted - outlet) * flow
            gap = f"{abs(lacking):,.4g} kW {'short of' if lacking > 0 else 'past'} its target"
            reached, target = map(carrier.temperature, (outlet, wanted))
            yield f"{name} leaves at {reached:.6g} °C, {gap} of {target:.6g} °C."


def _notes(problem: Problem, states: Mapping[str, Conditions]) -> Iterator[str]:
    for name, carrier in problem.carriers.items():
        if not (carrier.is_utility or name in states or (carrier.inlet.fixed and carrier.flow.fixed)):
            inlet, flow, *_ = course_of(carrier, None, 0.0)
            yield f"{name} has ranges, and is rated at their middle: from {inlet:g} °C, at {flow:g} kW/K."
