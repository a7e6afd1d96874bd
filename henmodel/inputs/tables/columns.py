"""Settle a block's columns once its cells are known."""

import re

from henmodel.inputs.tables.headers import Column, Header, cell_at
from henmodel.inputs.tables.kinds import RowKind, is_not_heat, read_flag, read_kind, read_type
from henmodel.inputs.tables.options import TableOptions
from henmodel.inputs.tables.units import unit_of
from henmodel.inputs.tables.vocabulary import is_blank, looks_numeric, plain_words, squash
from pwlfit.textfiles import Row


def settle_columns(header: Header, rows: list[Row], options: TableOptions) -> list[str]:
    """Correct `header.columns` in place by what the cells hold. Returns notes."""
    columns = header.columns
    _settle_enthalpies(columns)
    for key, column in list(columns.items()):
        of_exchanger = key == "zone" and "exchanger" in columns and squash(column.heading) == "area"
        cells = _cells(rows, column.index)
        # An empty cell beside "yes" could mean either.
        is_open = key == "active" and len(cells) < len(rows)
        is_surface = of_exchanger and all(map(looks_numeric, cells))
        if not column.chosen and (is_open or is_surface or not _fits(key, column, cells)):
            del columns[key]
    # In a table without names, a column that calls each row a different "Process" or "Unit" names the streams.
    zones = _cells(rows, columns["zone"].index) if "zone" in columns and not columns["zone"].chosen else []
    if (
        "name" not in columns
        and len(set(zones)) == len(rows)
        and squash(columns["zone"].heading) in ("process", "unit")
    ):
        columns["name"] = columns.pop("zone")
    notes = []
    for column in unread_columns(header, rows):
        free = next((key for key in ("type", "second_type") if key not in columns), None)
        if free and not options.skips(free) and _are_types(_cells(rows, column.index)):
            columns[free] = column
            notes.append(f"{column} is read as type, going by what it holds")
        elif "max_duty" not in columns and not options.skips("max_duty") and _is_limit(column, columns):
            columns["max_duty"] = column
            notes.append(f"{column} is read as the utility's maximum duty")
    return notes


def unread_columns(header: Header, rows: list[Row]) -> list[Column]:
    """Those that hold something, and that neither a key nor an option accounts for."""
    taken = {column.index for column in header.columns.values()} | header.skipped
    width = max((len(row.cells) for row in rows), default=0)
    return [header.column_at(index) for index in range(width) if index not in taken and _cells(rows, index)]


def _settle_enthalpies(columns: dict[str, Column]) -> None:
    """An enthalpy says nothing without the other end's, unless its heading calls it a change."""
    for inlet, outlet in (("enthalpy_in", "enthalpy_out"), ("specific_enthalpy_in", "specific_enthalpy_out")):
        if (inlet in columns) != (outlet in columns):
            lone = columns.pop(inlet if inlet in columns else outlet)
            if inlet == "enthalpy_in" and re.match(r"(?i)enthalpy( flow)? in \w", lone.heading):
                columns.setdefault("duty", lone)  # As in "Enthalpy in kW".
    change = columns.get("specific_duty")
    if change and not change.chosen and not re.search("^d|change|diff|duty", squash(change.heading)):
        del columns["specific_duty"]


def _is_limit(column: Column, columns: dict[str, Column]) -> bool:
    """These words alone mean a duty only beside a price, and an availability only if it is in kW or the like."""
    in_kw = bool(unit_of("duty", column.unit))
    is_max = plain_words(column.heading) in ("max", "maximum") and (in_kw or column.heading.rstrip(".").isalpha())
    return "price" in columns and (is_max or (plain_words(column.heading) == "availability" and in_kw))


def _cells(rows: list[Row], index: int) -> list[str]:
    return [cell for row in rows if not is_blank(cell := cell_at(row, index))]


def _fits(key: str, column: Column, cells: list[str]) -> bool:
    """Some headings have several meanings: Type may be the phase, Area a surface and Unit a unit of measure."""
    if key == "type":
        return not cells or any(read_type(cell, of_utility=True) not in (None, RowKind()) for cell in cells)
    if key == "duty":
        return "%" not in column.heading + column.unit
    if key in ("active", "inactive"):
        return all(read_flag(cell) is not None for cell in cells)
    if key == "zone":
        measures = all(unit_of("temperature", cell) or unit_of("duty", cell) or "/" in cell for cell in cells)
        surfaces = re.search(r"(?:m|ft)\^?[2²]", column.heading + column.unit) or any(
            re.fullmatch(r"\d+[.,]\d+", cell) and "area" in column.heading.lower() for cell in cells
        )
        return not (surfaces or (measures and squash(column.heading) == "unit") or _are_types(cells))
    if key in ("max_duty", "emissions"):
        return any(map(looks_numeric, cells)) or not all(read_flag(cell) is not None for cell in cells)
    return True


def _are_types(cells: list[str]) -> bool:
    """Zones named A, B and C are no types, and neither is a column that says C for Celsius."""
    known = [cell for cell in cells if read_type(cell) or is_not_heat(cell)]
    plain = {squash(cell) for cell in known if read_kind(cell)}
    return bool(plain - {"c", "process", "utility"} or plain >= {"process", "utility"}) and len(known) > 0.7 * len(
        cells
    )
