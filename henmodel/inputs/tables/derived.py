"""Check whether a column only repeats what follows from the columns that were read."""

import math
import re
from contextlib import suppress

from henmodel.inputs.tables.headers import Column, cell_at
from henmodel.inputs.tables.heat import stated_duty, stated_flow
from henmodel.inputs.tables.options import TableError
from henmodel.inputs.tables.records import TableRow
from henmodel.inputs.tables.strays import number_in
from henmodel.inputs.tables.units import STANDARD, UnitOfMeasure, unit_of
from henmodel.inputs.tables.values import ValueReader
from henmodel.inputs.tables.vocabulary import is_blank

# Tables round a temperature to whole degrees at worst, and a heat to about this part of it.
_DEGREES, _PART = 0.51, 0.01
_DIFFERENCE = "min_approach"
_SHIFTED = re.compile(r"(?i)shift|interval|adjust|correct|modif|verschob|[*'′]")

# A figure's name and quantity, and its value in the units of a case file.
_Figures = dict[tuple[str, str], float]


def is_derived(column: Column, records: list[TableRow], utilities: set[int], values: ValueReader) -> bool:
    """`utilities` holds the ids of the records that are utilities."""
    rows: list[tuple[float, _Figures]] = []
    for record in records:
        cell, is_utility = cell_at(record.row, column.index), id(record) in utilities
        number = number_in(record.sheet, cell)
        if is_blank(cell) or (is_utility and number == 0):
            continue
        if number is None:
            return False
        # A row with a fault is refused where it is read, with the true cause.
        with suppress(TableError):
            rows.append((number, _figures(record, values, with_heat=not is_utility)))
    for name, quantity in {figure for _, figures in rows for figure in figures}:
        for unit in _units(column, quantity):
            # A phase change has no flow capacity, and a sheet shows 0 for it.
            pairs = [(unit.convert(number), figures.get((name, quantity), 0.0)) for number, figures in rows]
            if all(_agrees(shown, figure, quantity, unit) for shown, figure in pairs):
                return True
            if name in ("t_in", "t_out") and _is_shifted(column, pairs, [figures for _, figures in rows]):
                return True
    return not rows


def _figures(record: TableRow, values: ValueReader, *, with_heat: bool) -> _Figures:
    if "hot" in record.columns:
        return _exchanger_figures(record, values)
    inlet, outlet = (values.range(record, key) for key in ("t_in", "t_out"))
    has_limits = any(record.text(key) for key in ("t_out_min", "t_out_max", "soft"))
    if with_heat and "t_in" in record.columns and not (inlet and (outlet or has_limits)):
        raise TableError(f"{record.place}: lacks a temperature")
    outlet = outlet or inlet
    if not (inlet and outlet) or inlet[0] != inlet[1] or outlet[0] != outlet[1]:
        return {}
    t_in, t_out, change = inlet[0], outlet[0], abs(inlet[0] - outlet[0])
    figures = {("t_in", "temperature"): t_in, ("t_out", "temperature"): t_out}
    figures |= {("mean", "temperature"): (t_in + t_out) / 2, ("change", _DIFFERENCE): change}
    with suppress(TableError):
        figures["contribution", _DIFFERENCE] = values.number(record, "approach_contribution") or math.nan
    if with_heat:
        with suppress(TableError):
            flow, duty = stated_flow(record, values), abs(stated_duty(record, values) or 0.0)
            figures["duty", "duty"] = duty or (flow[1] * change if flow else math.nan)
            figures["flow", "flow_capacity"] = figures["duty", "duty"] / change if change else 0.0
    return figures


def _exchanger_figures(record: TableRow, values: ValueReader) -> _Figures:
    figures = {(key, key): values.number(record, key) or math.nan for key in ("surface", "duty")}
    ends = [values.number(record, key) for key in ("hot_in", "hot_out", "cold_in", "cold_out")]
    hot_in, hot_out, cold_in, cold_out = (math.nan if end is None else end for end in ends)
    first, second = hot_in - cold_out, hot_out - cold_in
    mean = (first - second) / math.log(first / second) if first > 0 < second != first else first
    differences = (first, second, min(first, second), mean, hot_in - hot_out, cold_out - cold_in)
    return figures | {(str(at), _DIFFERENCE): difference for at, difference in enumerate(differences)}


def _units(column: Column, quantity: str) -> list[UnitOfMeasure]:
    texts = [column.unit] if column.unit else [*STANDARD[quantity], "°F"]
    return [unit for text in texts if (unit := unit_of(quantity, text))]


def _agrees(shown: float, figure: float, quantity: str, unit: UnitOfMeasure) -> bool:
    if quantity == "temperature":
        return abs(shown - figure) <= _DEGREES
    # Either sign is a convention. The last digit that is shown may be rounded.
    digits = f"{shown / unit.scale:.10g}".partition(".")[2]
    rounding = unit.scale * 0.5 * 10.0 ** -len(digits) if digits else 0.0
    return abs(abs(shown) - figure) <= max(_PART * figure, min(rounding, 5 * _PART * figure))


def _is_shifted(column: Column, pairs: list[tuple[float, float]], rows: list[_Figures]) -> bool:
    """Hot streams down and cold ones up, all by one amount or each by its contribution."""
    shifts, sides, by_contribution = [], set(), True
    for (shown, figure), figures in zip(pairs, rows, strict=True):
        drop = figures.get(("t_in", "temperature"), 0.0) - figures.get(("t_out", "temperature"), 0.0)
        shift = (figure - shown) * math.copysign(1, drop) if drop else abs(figure - shown)
        shifts.append(shift)
        sides |= {drop > 0} if drop else set()
        by_contribution &= abs(shift - figures.get(("contribution", _DIFFERENCE), math.nan)) <= _DEGREES
    is_even = min(shifts) >= 0 and max(shifts) - min(shifts) <= _DEGREES
    is_shown = len(sides) > 1 and len(shifts) > 2 and not column.heading
    return by_contribution or (is_even and (is_shown or bool(_SHIFTED.search(column.heading))))
