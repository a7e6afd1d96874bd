"""A simulator's table of temperature against enthalpy: its checks, its ends and its phases."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from henmodel.errors import InputError
from henmodel.inputs.curves.keys import PhaseCurve, Vector
from henmodel.plant.values import ABSOLUTE_ZERO, LARGEST, MAX_TEMPERATURE

# Rows of one temperature that hold less than this part of the duty may come from rounding, not from a phase change.
_LEAST_LEVEL = 0.01


class CurveTable(NamedTuple):
    """`heat` is in kJ/kg if `specific`, else in kW. `places` names each row for messages."""

    temperature: Vector
    heat: Vector
    specific: bool
    vapour_fraction: Vector | None
    places: list[str]

    def rows(self, kept: slice | np.ndarray) -> "CurveTable":
        fraction = None if self.vapour_fraction is None else self.vapour_fraction[kept]
        places = np.array(self.places)[kept].tolist()
        return CurveTable(self.temperature[kept], self.heat[kept], self.specific, fraction, places)


def table_pieces(table: CurveTable, coldest: float | None, hottest: float | None, tolerance: float) -> list[PhaseCurve]:
    """The part of a table between two temperatures, cut at its phase boundaries. Temperatures are as given."""
    _check_values(table)
    table = _by_rising_heat(table)
    heat, temperature = table.heat, table.temperature
    phases, cuts = _phases(table)
    low = heat[0] if coldest is None else _heat_at(table, coldest, first=True)
    high = heat[-1] if hottest is None else _heat_at(table, hottest, first=False)
    if low >= high:
        raise InputError("it holds no heat between t_in and t_out")
    _check_trend(table.rows((heat >= low) & (heat <= high)), tolerance)
    pieces = []
    for first, last in pairwise(cuts):
        start, end = max(heat[first], low), min(heat[last], high)
        if start < end:
            x = np.concatenate([[start], heat[(heat > start) & (heat < end)], [end]])
            pieces.append(PhaseCurve(phases[first], x, np.interp(x, heat, temperature)))
    for index, given in ((0, coldest), (-1, hottest)):
        if given is not None:
            pieces[index].temperature[index] = given
    return pieces


def _check_values(table: CurveTable) -> None:
    limits = [
        ("temperature", table.temperature, ABSOLUTE_ZERO, MAX_TEMPERATURE),
        ("heat", table.heat, -LARGEST, LARGEST),
    ]
    if table.vapour_fraction is not None:
        limits.append(("vapour fraction", table.vapour_fraction, 0, 1))
    for quantity, values, low, high in limits:
        if len(wrong := np.flatnonzero((values < low) | (values > high))):
            place, value = table.places[wrong[0]], values[wrong[0]]
            raise InputError(f"{place}: the {quantity} is {value:g}, but must be from {low:g} to {high:g}")


def _by_rising_heat(table: CurveTable) -> CurveTable:
    word = "enthalpy" if table.specific else "heat flow"
    steps = np.diff(table.heat)
    if not steps.any():
        raise InputError(f"it needs two rows at least, of different {word}")
    if len(back := np.flatnonzero(steps * np.sign(steps[steps != 0][0]) < 0)):
        raise InputError(
            f"{table.places[back[0] + 1]}: the {word} turns back; it must be a running total, with the rows in order"
        )
    if len(jumps := np.flatnonzero((steps == 0) & (np.diff(table.temperature) != 0))):
        raise InputError(f"{table.places[jumps[0] + 1]}: the temperature changes, but the {word} does not")
    table = table.rows(np.append(True, steps != 0))
    if not table.specific:
        # Some programs count the heat that is taken out as positive.
        fraction = table.vapour_fraction
        rises = (0 if fraction is None else fraction[-1] - fraction[0]) or table.temperature[-1] - table.temperature[0]
        if rises * (table.heat[-1] - table.heat[0]) < 0:
            table = table._replace(heat=-table.heat)
    return table.rows(slice(None, None, 1 if table.heat[-1] > table.heat[0] else -1))


def _phases(table: CurveTable) -> tuple[list[str], list[int]]:
    """The phase after each row, and the rows at which the curve is cut."""
    last = len(table.heat) - 1
    edges = [0, *(np.flatnonzero(np.diff(table.temperature)) + 1).tolist(), last + 1]
    least = _LEAST_LEVEL * (table.heat[-1] - table.heat[0])
    levels = [(a, b - 1) for a, b in pairwise(edges) if table.heat[b - 1] - table.heat[a] >= least]
    if table.vapour_fraction is not None:
        sums = table.vapour_fraction[:-1] + table.vapour_fraction[1:]
        phases = ["liquid" if total == 0 else "vapour" if total == 2 else "two_phase" for total in sums]
    elif len(levels) == 1:
        start, end = levels[0]
        phases = ["liquid"] * start + ["two_phase"] * (end - start) + ["vapour"] * (last - end)
    else:
        phases = [""] * last
    boundaries = (row for row in range(1, last) if phases[row] != phases[row - 1])
    return phases, sorted({0, last, *boundaries, *(row for level in levels for row in level)})


def _heat_at(table: CurveTable, temperature: float, *, first: bool) -> float:
    """Where the table first or last has a temperature, so that a phase change there is part of the stream."""
    order = slice(None, None, 1 if first else -1)
    heat, excess = table.heat[order], (table.temperature[order] - temperature) * (1 if first else -1)
    if excess[0] > 0 or excess.max() < 0:
        low, high = table.temperature[[0, -1]]
        raise InputError(f"it runs from {low:.10g} to {high:.10g} °C, and does not reach {temperature:.10g} °C")
    row = int(np.argmax(excess >= 0))
    return float(np.interp(0, excess[row - 1 : row + 1], heat[row - 1 : row + 1]) if row else heat[0])


def _check_trend(table: CurveTable, tolerance: float) -> None:
    """Segments never cool as they gain heat, and keep the table's ends."""
    if len(table.heat) < 2:
        return
    temperature = table.temperature
    falls = np.maximum.accumulate(temperature) - temperature
    beyond_ends = max(temperature[0] - temperature.min(), temperature.max() - temperature[-1])
    needed = max(falls.max() / 2, beyond_ends)
    if needed >= tolerance or temperature[0] > temperature[-1]:
        remedy = f", or a tolerance above {needed:.3g}" if temperature[0] <= temperature[-1] else ""
        raise InputError(
            f"{table.places[falls.argmax()]}: the temperature has fallen by {falls.max():.4g} K while heat is added. "
            f"If a pressure drop is the cause, give a table at one pressure{remedy}"
        )
