"""What additions to a model may speak of: its variables, and their exact values in a network."""

from dataclasses import dataclass
from functools import cached_property

import cvxpy as cp
import numpy as np

from henmodel.approximations.functions import Array
from henmodel.milp.constraints import Variables, has_set_flow, leg_sums
from henmodel.milp.index import Index
from henmodel.network.check import TEMPERATURE_TOLERANCE
from henmodel.network.evaluate import walk_network
from henmodel.network.exchangers import Network
from henmodel.plant.carriers import Carrier

Values = dict[cp.Variable, Array]

# The part of a pair's largest duty, or of the cost, by which a network may miss an addition.
_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Quantities:
    """`approach` runs over the slots. It and `cost` enter the MILP only if an addition names them."""

    index: Index
    shared: Variables
    approach: cp.Variable
    cost: cp.Variable

    @cached_property
    def names(self) -> tuple[tuple[str, str, int], ...]:
        pairs = zip(self.index.pairs, self.index.slots, strict=True)
        return tuple((pair.hot.name, pair.cold.name, slot.stage) for pair, slot in pairs)

    @cached_property
    def legs(self) -> dict[Carrier, list[int]]:
        """The legs of each stream whose nodes are temperatures that the model chooses."""
        legs: dict[Carrier, list[int]] = {}
        for number, leg in enumerate(self.index.legs):
            if not (leg.carrier.is_conventional or leg.carrier.is_curved):
                legs.setdefault(leg.carrier, []).append(number)
        return legs

    def nodes(self, carrier: Carrier) -> range:
        """From its hot end to its cold end."""
        first = self.index.legs[self.legs[carrier][0]].warm
        return range(first, first + len(self.legs[carrier]) + 1)

    def exact(self, network: Network) -> Values:
        """NaN where the network says nothing, as of the temperatures of a utility that it does not use."""
        index, numbers = self.index, {name: number for number, name in enumerate(self.names)}
        duty, approach = np.zeros((2, len(numbers)))
        for unit in network.exchangers:
            number = numbers[unit.hot, unit.cold, unit.stage]
            duty[number], approach[number] = unit.duty, min(unit.approaches)
        flow, temperature = walk_network(index.problem.case, network), np.full(len(index.low), np.nan)
        for carrier, legs in self.legs.items():
            if carrier.name in flow.conditions:
                after = {visit.stage: visit.outlet for visit in flow.visits[carrier.name]}
                positions = [flow.conditions[carrier.name].inlet]
                for leg in legs[:: -carrier.warming]:
                    positions.append(after.get(index.legs[leg].stage, positions[-1]))
                temperature[self.nodes(carrier)] = positions[:: -carrier.warming]
        return {
            self.shared.exists: (duty > 0).astype(float),
            self.shared.load: duty / index.max_duty,
            self.shared.temperature: temperature,
            self.approach: approach,
            self.cost: np.array(network.tac),
        }

    def within_tolerance(self, values: Values) -> dict[cp.Variable, tuple[Array, Array]]:
        exists = values[self.shared.exists]
        slack: dict[cp.Variable, Array | float] = {
            self.shared.exists: 0.0,
            self.shared.load: _TOLERANCE * exists,
            self.shared.temperature: TEMPERATURE_TOLERANCE,
            self.approach: TEMPERATURE_TOLERANCE * exists,
            self.cost: _TOLERANCE * np.abs(values[self.cost]),
        }
        return {variable: (value - slack[variable], value + slack[variable]) for variable, value in values.items()}

    @cached_property
    def temperature_slopes(self) -> Array:
        """How each node's temperature changes with each slot's load; zero where a stream's flow is a decision."""
        index = self.index
        heat, slopes = leg_sums(index, index.max_duty).toarray(), np.zeros((len(index.low), len(index.slots)))
        for carrier, legs in self.legs.items():
            if has_set_flow(carrier):
                fall = np.cumsum([np.zeros(len(index.slots)), *heat[legs]], axis=0) / carrier.flow.low
                slopes[self.nodes(carrier)] = -fall if carrier.hot else fall[-1] - fall
        return slopes
