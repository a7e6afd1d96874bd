"""Settle a block's columns once its cells are known, and find unread ones that would change the answer."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from henmodel.inputs.tables.headers import Column, Header, cell_at
from henmodel.inputs.tables.options import TableOptions
from henmodel.inputs.tables.units import unit_of
from henmodel.inputs.tables.vocabulary import (
    RowKind,
    is_blank,
    is_not_heat,
    looks_numeric,
    read_flag,
    read_kind,
    read_type,
    squash,
    words_of,
)
from pwlfit.textfiles import Row


class Unsupported(NamedTuple):
    """What a column is about, if its heading has these words. It is harmless if all its cells are `neutral`."""

    words: str
    subject: str
    changes_targets: bool
    neutral: str = "0|no|n|false"
    only_if_varied: bool = False


_MIN_MAX = "(?:min|max)(?:imum)?"
_RANGED = "(?:t ?in|ts|supply|inlet|m?cp|flow)"
_UNSUPPORTED = (
    Unsupported(
        "period|season|scenario|operating (?:case|mode|hours|time)|hours|schedule|(?:start|end|stop) time",
        "streams that run at different times; give one operating period at a time",
        changes_targets=True,
        only_if_varied=True,
    ),
    Unsupported(
        "quantity|qty|multiplier|number of (?:units|lines|trains)",
        "a multiplier; multiply the duties by it",
        changes_targets=True,
        neutral="1",
    ),
    Unsupported(
        f"{_MIN_MAX} {_RANGED}|{_RANGED}(?: \\w+)? {_MIN_MAX}",
        "a range; write it in one cell, as in 30..80",
        changes_targets=True,
    ),
    Unsupported(
        r"approach|contrib\w*|(?:\w?|delta) ?t ?(?:min|cont)",
        "an approach temperature; if it is each stream's share, name it with --column approach_contribution=LETTER",
        changes_targets=True,
    ),
    Unsupported(
        r"forbid\w*|prohibit\w*|match(?:es)?|splits?|splitting|max(?:imum)? (?:area|units|branches)",
        "a rule on matches; if it names forbidden partners, say so with --column forbidden=LETTER",
        changes_targets=False,
        neutral="",
    ),
    Unsupported(
        "efficiency|cop|(?:cost|material) factor",
        "a factor on costs; include it in the prices",
        changes_targets=False,
        neutral="1|100 ?%?",
    ),
    Unsupported(
        r"overall (?:htc|heat transfer|coef\w*)|u value|^u(?= k?w| btu|$)",
        "an overall coefficient, where each stream needs its film coefficient",
        changes_targets=False,
    ),
)
_HEAT_KEYS = {"flow_capacity", "duty", "specific_heat", "latent_heat"}


def settle_columns(header: Header, rows: list[Row], options: TableOptions) -> list[str]:
    """Correct `header.columns` in place by what the cells hold. Returns notes."""
    columns = header.columns
    for key, column in list(columns.items()):
        of_exchanger = key == "zone" and "exchanger" in columns and squash(column.heading) == "area"
        cells = _cells(rows, column.index)
        if not column.chosen and (not _fits(key, column, cells) or (of_exchanger and all(map(looks_numeric, cells)))):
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
    for column in _unread(header, rows):
        if (held := _key_by_content(column, _cells(rows, column.index), columns)) and not options.skips(held):
            columns[held] = column
            notes.append(f"{column} is read as {held.removeprefix('second_')}, going by what it holds")
    return notes


def unsupported_columns(header: Header, rows: list[Row]) -> Iterator[tuple[Column, Unsupported]]:
    for column in _unread(header, rows):
        cells = {cell.lower() for cell in _cells(rows, column.index)}
        for one in _UNSUPPORTED:
            named = re.search(rf"\b(?:{one.words})\b", " ".join(words_of(column.heading)))
            if named and any(not re.fullmatch(one.neutral, cell) for cell in cells) and len(cells) > one.only_if_varied:
                yield column, one
                break


def _cells(rows: list[Row], index: int) -> list[str]:
    return [cell for row in rows if not is_blank(cell := cell_at(row, index))]


def _unread(header: Header, rows: list[Row]) -> list[Column]:
    taken = {column.index for column in header.columns.values()} | header.skipped
    width = max((len(row.cells) for row in rows), default=0)
    return [header.column_at(index) for index in range(width) if index not in taken]


def _fits(key: str, column: Column, cells: list[str]) -> bool:
    """Some headings have several meanings: Type may be the phase, Area a surface and Unit a unit of measure."""
    if key == "type":
        return not cells or any(read_type(cell, of_utility=True) not in (None, RowKind()) for cell in cells)
    if key == "active":
        return any(read_flag(cell) is not None for cell in cells)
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


def _key_by_content(column: Column, cells: list[str], columns: dict[str, Column]) -> str | None:
    if _are_types(cells):
        return next((key for key in ("type", "second_type") if key not in columns), None)
    if not (cells and all(map(looks_numeric, cells))):
        return None
    if not _HEAT_KEYS & columns.keys() and "price" not in columns and unit_of("duty", column.unit):
        return "duty"
    if not _HEAT_KEYS & columns.keys() and unit_of("flow_capacity", column.unit):
        return "flow_capacity"
    overall = {"u", "overall"} & set(words_of(column.heading))
    return "h" if "h" not in columns and not overall and unit_of("h", column.unit) else None
