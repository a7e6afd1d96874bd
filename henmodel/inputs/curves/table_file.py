"""Read a curve's table from a CSV file, whose headings give the units."""

import math
import re
from itertools import chain, repeat
from pathlib import Path
from typing import NamedTuple

import numpy as np

from henmodel.errors import InputError
from henmodel.inputs.curves.table import CurveTable
from henmodel.inputs.tables.headers import cell_at
from henmodel.inputs.tables.unit_grammar import mentions_factor
from henmodel.inputs.tables.units import UnitOfMeasure, unit_of
from pwlfit.textfiles import NumberReader, Row, TextFileError, read_text, split_rows

MAX_CURVE_BYTES = 2_000_000

_HEAT = r"enthalp|heat|duty|power|^[hq]\b"
# What each column's heading says, and what it looks like at its best.
_COLUMNS = {
    "temperature": (r"temp|^t\b", "Temperature (°C)"),
    "heat flow": (_HEAT, "Heat flow (kW)"),
    "enthalpy": (_HEAT, "Enthalpy (kJ/kg)"),
    "vapour fraction": (r"\bvap\w*\b.*frac|quality|^v ?frac|^vf\b", "Vapour fraction"),
}
# Other columns that simulators list, in the same units.
_OTHER = r"latent|vapou?ri[sz]ation|of vap|critical|wall|dew|bubble"
_FACTOR = re.compile(
    r"(?:\d{3}|[e^]\d|\b(?:k|m|mm|kilo|mega|thousands?|millions?|per|[km]?[jw]))[\s_/]*$", re.IGNORECASE
)


class _CurveColumn(NamedTuple):
    number: int
    heading: str
    unit: UnitOfMeasure


def read_table_file(path: Path, *, specific: bool, decimal: str | None) -> CurveTable:
    """If the file has both a heat flow and an enthalpy, `specific` picks the enthalpy."""
    try:
        rows, separator = split_rows(read_text(path, MAX_CURVE_BYTES).content)
        # A comment needs its space: #DIV/0! is a cell that went wrong.
        rows = [row for row in rows if row.cells[0].split()[:1] != ["#"]]
        return _table(rows, NumberReader((cell for row in rows for cell in row.cells), separator, decimal), specific)
    except TextFileError as error:
        raise InputError(str(error).replace("--decimal . or ,", 'decimal = "." or "," in the curve')) from None


def _table(rows: list[Row], number: NumberReader, specific: bool) -> CurveTable:
    for position, row in enumerate(rows[:50]):
        # The units may have a row of their own.
        below = [] if position + 1 == len(rows) or _has_number(rows[position + 1], number) else rows[position + 1].cells
        for units in ([], below):
            found = {quantity: _columns(quantity, row.cells, units) for quantity in _COLUMNS}
            if found["temperature"] and (found["heat flow"] or found["enthalpy"]):
                return _read(rows[position + 1 + bool(units) :], found, number, specific)
    wanted = [example for _, example in _COLUMNS.values()]
    seen = next((row for row in rows if sum(map(bool, row.cells)) > 1 and not _has_number(row, number)), None)
    raise InputError(
        f"needs headings with units, such as {wanted[0]} and either {wanted[1]} or {wanted[2]}; an enthalpy per mole "
        "will not do" + (f". Line {seen.line} has: {', '.join(seen.cells)[:200]}" if seen else "")
    )


def _has_number(row: Row, number: NumberReader) -> bool:
    try:
        return any(number(cell) is not None for cell in row.cells)
    except TextFileError:
        return True


def _columns(quantity: str, headings: list[str], units: list[str]) -> list[_CurveColumn]:
    columns = []
    for index, (heading, below) in enumerate(zip(headings, chain(units, repeat("")), strict=False)):
        words = " ".join(heading.lower().replace("_", " ").split())
        if re.search(_COLUMNS[quantity][0], words) and not re.search(_OTHER, words):
            meant = (_unit(quantity, text) for text in ([below] if below else _endings(heading[:200])))
            if unit := next(filter(None, meant), None):
                columns.append(_CurveColumn(index, heading, unit))
    return columns


def _endings(heading: str) -> list[str]:
    """What may be a heading's unit: all that is in brackets, or else its last words, but never without their factor."""
    if brackets := list(re.finditer(r"[(\[]", heading)):
        return [heading[bracket.start() :] for bracket in brackets if not _has_factor(heading[: bracket.start()])]
    gaps = re.finditer(r"[\s_,/]+", heading)
    endings = [heading[gap.end() :] for gap in gaps if not _has_factor(heading[: gap.start()].replace("_", " "))]
    return endings or [""]


def _has_factor(start: str) -> bool:
    return bool(_FACTOR.search(start)) or mentions_factor(start) or start.endswith((" x", "×"))


def _unit(quantity: str, text: str) -> UnitOfMeasure | None:
    text = text.strip(" ()[]")
    if quantity == "vapour fraction":
        return UnitOfMeasure(text, 0.01 if "%" in text else 1.0)
    if quantity == "enthalpy":
        # Per kelvin, an enthalpy is a specific heat.
        return unit_of("specific_heat", f"{text} K")
    return unit_of("temperature" if quantity == "temperature" else "duty", text)


def _read(rows: list[Row], found: dict[str, list[_CurveColumn]], number: NumberReader, specific: bool) -> CurveTable:
    specific = bool(found["enthalpy"]) and (specific or not found["heat flow"])
    fractions = [each for each in found["vapour fraction"] if any(cell_at(row, each.number) for row in rows)]
    used = [found["temperature"], found["enthalpy" if specific else "heat flow"], fractions]
    for columns in used:
        if len(columns) > 1:
            raise InputError(f"has both {columns[0].heading} and {columns[1].heading}: keep only the one that is meant")
    values = [np.array([_cell(row, columns[0], number) for row in rows]) if columns else None for columns in used]
    temperature, heat, fraction = values
    assert temperature is not None and heat is not None
    return CurveTable(temperature, heat, specific, fraction, [f"line {row.line}" for row in rows])


def _cell(row: Row, column: _CurveColumn, number: NumberReader) -> float:
    text, place = cell_at(row, column.number), f"line {row.line}, {column.heading}"
    try:
        value = number(text)
    except TextFileError as error:
        raise TextFileError(f"{place}: {error}") from None
    if value is None or not math.isfinite(value):
        raise InputError(f"{place}: {f'{text[:60]!r} is not a number' if text else 'the cell is empty'}")
    return column.unit.convert(value)
