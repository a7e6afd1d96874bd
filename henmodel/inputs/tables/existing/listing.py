"""A list of exchangers, one to a row, on a sheet of its own or under the streams."""

import re
from dataclasses import replace

from henmodel.inputs.tables.entries import TableSide, TableUnit
from henmodel.inputs.tables.headers import Column, cell_at
from henmodel.inputs.tables.options import TableError, TableOptions
from henmodel.inputs.tables.records import TableRow
from henmodel.inputs.tables.sheets import Sheet, column_letter
from henmodel.inputs.tables.units import is_unit
from henmodel.inputs.tables.values import ValueReader
from henmodel.inputs.tables.vocabulary import (
    EXCHANGER_COLUMNS,
    is_blank,
    is_total,
    looks_numeric,
    read_heading,
    squash,
    unbracketed,
    words_of,
)
from henmodel.plant.validation import label_of
from pwlfit.textfiles import Row

_TEMPERATURES = ("hot_in", "hot_out", "cold_in", "cold_out")
# Columns that would change what an area can do.
_UNSUPPORTED = (
    r"^ua?\b|\boverall\b|\bhtc\b|\bfouling\b|\bpass(?:es)?\b|\bf ?t\b|\bcorrection\b|\bbypass\b|\bco ?current\b"
)


def is_network_sheet(sheet: Sheet) -> bool:
    """Whether a sheet's name says that it lists exchangers."""
    names = r"(?:existing|current|installed)?(?:(?:heat)?exchangers?|hx|hex|hen|network)+(?:list|data)?|existing"
    return bool(re.fullmatch(names, squash(sheet.name)))


def refuse_unread_network(sheet: Sheet) -> None:
    """A sheet that calls itself the existing network cannot be passed over: the plant would be designed anew."""
    if is_network_sheet(sheet) and squash(sheet.name).startswith(("existing", "current", "installed")):
        raise TableError(
            f"sheet {sheet.name}: needs the columns Hot stream and Cold stream, and Area or Duty. "
            "To design a new network instead, give --no-existing"
        )


def take_exchangers(sheet: Sheet, options: TableOptions, notes: list[str]) -> tuple[list[TableRow], Sheet]:
    """The rows of exchangers, and the sheet without them. On a sheet with other things, an empty row ends the list."""
    records: list[TableRow] = []
    rest: list[Row] = []
    header: Row | None = None
    columns: dict[str, Column] = {}
    last = 0
    for row in sheet.rows:
        if found := _columns(row, options):
            header, columns, last = row, found, row.line
        elif header and all(is_blank(cell_at(row, column.index)) for column in columns.values()):
            rest += [row] * (not is_blank(next(iter(row.cells), "")))
        elif header is None or (row.line > last + 1 and not _continues(TableRow(sheet, row, columns))):
            header = None
            rest.append(row)
        elif last == header.line and _is_row_of_units(row, columns):
            columns = {
                key: replace(one, unit=one.unit or unbracketed(cell_at(row, one.index))) for key, one in columns.items()
            }
            last = row.line
        else:
            last, first = row.line, next(filter(None, row.cells), "")
            if first and not (first.startswith("# ") or (is_total(first) and not cell_at(row, columns["hot"].index))):
                records.append(TableRow(sheet, row, columns))
                notes += _unread(sheet, header, row, columns, options) if options.existing else []
    return records, replace(sheet, rows=rest)


def _columns(row: Row, options: TableOptions) -> dict[str, Column]:
    found: dict[str, list[tuple[int, Column]]] = {}
    for index, cell in enumerate(row.cells):
        if (heading := read_heading(cell, EXCHANGER_COLUMNS)) and not _is_skipped(index, cell, options):
            found.setdefault(heading.key, []).append((heading.rank, Column(index, label_of(cell), heading.unit)))
    if not (found.keys() >= {"hot", "cold"} and found.keys() & {"surface", "duty", *_TEMPERATURES}):
        return {}
    columns = {}
    for key, ranked in found.items():
        (rank, first), *others = sorted(ranked, key=lambda pair: pair[0])
        if others and others[0][0] == rank:
            first = replace(
                first, doubt=f"{first} and {others[0][1]} both look like {key}: leave one out with --skip-column"
            )
        columns[key] = first
    return columns


def _is_skipped(index: int, heading: str, options: TableOptions) -> bool:
    names = squash(heading), squash(re.split(r"[(\[]", heading)[0])
    return any(wanted == column_letter(index) or squash(wanted) in names for wanted in options.skip_column)


def _continues(record: TableRow) -> bool:
    """Whether a row after an empty one is still an exchanger."""
    named = all(record.text(side) and not looks_numeric(record.text(side)) for side in ("hot", "cold"))
    return named and any(looks_numeric(record.text(key)) for key in ("surface", "duty", *_TEMPERATURES))


def _is_row_of_units(row: Row, columns: dict[str, Column]) -> bool:
    cells = [
        cell_at(row, column.index) for key, column in columns.items() if key in ("surface", "duty", *_TEMPERATURES)
    ]
    return any(is_unit(unbracketed(cell)) for cell in cells) and not any(map(looks_numeric, cells))


def _unread(sheet: Sheet, header: Row, row: Row, columns: dict[str, Column], options: TableOptions) -> list[str]:
    notes, used = [], {column.index for column in columns.values()}
    for index, cell in enumerate(row.cells):
        heading = cell_at(header, index)
        if is_blank(cell) or index in used or _is_skipped(index, heading, options):
            continue
        column = Column(index, label_of(heading), "")
        if re.search(_UNSUPPORTED, " ".join(words_of(heading))):
            raise TableError(
                f"{sheet.place(row.line)}: {column} would change what the exchanger can pass, but every exchanger is "
                "counter-current, with U from its streams' film coefficients. Give the area that would do the same "
                f"work on those terms, or its duty without an area, and --skip-column {column_letter(index)}"
            )
        notes.append(f"ignored {column} of the existing exchangers")
    return notes


def listed_units(records: list[TableRow], values: ValueReader, notes: list[str]) -> list[TableUnit]:
    """Their streams have the names that the rows give them."""
    units = []
    for number, record in enumerate(records, 1):
        name = label_of(record.text("name")) or f"E{number}"
        unit = TableUnit(name, f"{record.place} ({name[:60]})")
        unit.area, unit.duty = (values.number(record, key) for key in ("surface", "duty"))
        unit.duty = abs(unit.duty) if unit.duty else None
        if unit.area is not None and unit.area <= 0:
            raise TableError(f"{unit.place}: its area is {unit.area:g} m², but must be above zero")
        if not unit.area and not unit.duty and values.number(record, "duty") == 0:
            notes.append(f"{unit.place}: is left out, as its duty is 0 and it has no area")
            continue
        unit.stage, unit.step = (_whole(record, key, values) for key in ("stage", "step"))
        for hot, side in ((True, "hot"), (False, "cold")):
            stream = "" if is_blank(record.text(side)) else label_of(record.text(side))
            ends = values.number(record, f"{side}_in"), values.number(record, f"{side}_out")
            share = values.fraction(record, f"{side}_share")
            unit.sides[hot] = TableSide(stream, *ends, share, _whole(record, f"{side}_branch", values))
        units.append(unit)
    return units


def _whole(record: TableRow, key: str, values: ValueReader) -> int | None:
    if (value := values.number(record, key)) is not None and not value.is_integer():
        raise TableError(f"{record.place}: {record.columns[key]} is {value:g}, but must be a whole number")
    return None if value is None else int(value)
