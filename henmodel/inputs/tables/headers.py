"""Recognise a header, which may take several rows, and work out what each column holds and in which unit."""

import re
from dataclasses import dataclass

from henmodel.inputs.tables.options import TableError, TableOptions
from henmodel.inputs.tables.sheets import MAX_COLUMNS, Sheet, column_letter
from henmodel.inputs.tables.units import is_unit, unit_of
from henmodel.inputs.tables.vocabulary import (
    COST_COLUMNS,
    STREAM_COLUMNS,
    TEXT_KEYS,
    Heading,
    Vocabulary,
    is_blank,
    is_heading_word,
    read_heading,
    squash,
    unbracketed,
)
from henmodel.inputs.validation import label_of
from pwlfit.textfiles import Row

_MAX_ROWS_UNDER = 3
_LETTERS = {column_letter(index): index for index in range(MAX_COLUMNS)}
_CHOSEN = -1  # The rank of a column named with --column, ahead of every heading.


@dataclass(frozen=True)
class Column:
    """`unit` is as the table writes it, and empty if it gives none. `chosen` is by --column."""

    index: int
    heading: str
    unit: str
    chosen: bool = False

    def __str__(self) -> str:
        return f"column {column_letter(self.index)}" + (f" ({self.heading})" if self.heading else "")


@dataclass(frozen=True)
class Header:
    """`headings` has the text over every column, used or not."""

    rows: list[Row]
    columns: dict[str, Column]
    headings: list[str]

    @property
    def of_costs(self) -> bool:
        return "exponent" in self.columns


def cell_at(row: Row, index: int) -> str:
    return row.cells[index] if index < len(row.cells) else ""


def looks_numeric(cell: str) -> bool:
    return bool(re.match(r"[\[($€£'\s]*[-+−–]?[.,]?\d", cell))


def quantity_of(key: str) -> str:
    return "temperature" if key in ("t_in", "t_out") else key


def has_header(sheet: Sheet, options: TableOptions) -> bool:
    return any(_vocabulary_of(row, options) == STREAM_COLUMNS for row in sheet.rows)


def header_at(sheet: Sheet, position: int, above: Row | None, options: TableOptions) -> Header | None:
    """The header that starts at a row, if one does. `above` is an unexplained row just over it."""
    row = sheet.rows[position]
    vocabulary = _vocabulary_of(row, options)
    return _read_header(sheet, position, above, vocabulary, options) if vocabulary else None


def header_by_letters(sheet: Sheet, position: int, options: TableOptions) -> Header | None:
    """The start of a table whose temperature columns are known only by their letters. It may have no header."""
    row = sheet.rows[position]
    lettered = {key: _LETTERS[letter] for key, letter in options.column.items() if letter in _LETTERS}
    if not lettered:
        return None
    named = {found.key: at for at, cell in enumerate(row.cells) if (found := _meaning(cell, STREAM_COLUMNS, options))}
    cells = [cell_at(row, index) for key, index in (named | lettered).items() if key in ("t_in", "t_out")]
    if len(cells) < 2 or not all(cells):
        return None
    if not any(map(looks_numeric, cells)):
        return _read_header(sheet, position, None, STREAM_COLUMNS, options)
    return Header([], {key: Column(index, "", "", chosen=True) for key, index in lettered.items()}, [])


def _vocabulary_of(row: Row, options: TableOptions) -> Vocabulary | None:
    for vocabulary, needed in ((STREAM_COLUMNS, {"t_in", "t_out"}), (COST_COLUMNS, {"fixed", "area", "exponent"})):
        found = {heading.key for cell in row.cells if cell and (heading := _meaning(cell, vocabulary, options))}
        # Labels that alternate with numbers are settings.
        if needed <= found and (vocabulary == STREAM_COLUMNS or not any(map(looks_numeric, row.cells))):
            return vocabulary
    return None


def _meaning(text: str, vocabulary: Vocabulary, options: TableOptions) -> Heading | None:
    if vocabulary == STREAM_COLUMNS:
        for key, wanted in options.column.items():
            if squash(wanted) and squash(wanted) in (squash(text), squash(re.split(r"[(\[]", text)[0])):
                return Heading(key, _CHOSEN, _bracketed(text))
    return read_heading(text, vocabulary)


def _bracketed(text: str) -> str:
    """The unit at the end of a heading that is otherwise not understood."""
    tails = (unbracketed(text[gap.start() :].lstrip(" ,/")) for gap in re.finditer(r"[(\[,/°]| in ", text))
    return next((tail for tail in tails if is_unit(tail)), "")


def _read_header(
    sheet: Sheet, position: int, above: Row | None, vocabulary: Vocabulary, options: TableOptions
) -> Header:
    main = sheet.rows[position]
    under = _rows_under(sheet, position, vocabulary, options)
    # A title fills one cell; the upper row of a two-row header fills several.
    upper = [above] if above and above.line == main.line - 1 and sum(map(bool, above.cells)) > 1 else []
    width = max(len(row.cells) for row in (main, *upper))
    stacks = [[cell_at(row, index) for row in (main, *under, *upper)] for index in range(width)]
    headings = [label_of(stack[0] or (stack[-1] if upper else "")) for stack in stacks]
    candidates: dict[str, list[tuple[int, Column]]] = {}
    unwanted = {str(key) for key, wanted in options.column.items() if wanted.lower() == "none"}
    used_upper = False
    for index, stack in enumerate(stacks):
        readings = [stack[0], " ".join(stack[:2]), *stack[1 : 1 + len(under)]] if stack[0] else []
        from_above = [f"{stack[-1]} {stack[0]}", *([stack[-1]] if not stack[0] or is_unit(stack[0]) else [])]
        found = _first_meaning(readings, vocabulary, options)
        if not found and upper and (found := _first_meaning(from_above, vocabulary, options)):
            used_upper = True
        for chosen, letter in options.column.items():
            if vocabulary == STREAM_COLUMNS and letter == column_letter(index) and not _names_a_heading(letter, main):
                found = Heading(chosen, _CHOSEN, _bracketed(stack[0]))
        if found:
            over = (stack[-1] if is_unit(stack[-1]) else _bracketed(stack[-1])) if upper else ""
            key, unit = _key_and_unit(found, stack[1 : 1 + len(under)], over)
            used_upper |= bool(over) and unit == over
            if key not in unwanted:
                candidates.setdefault(key, []).append(
                    (found.rank, Column(index, headings[index], unit, found.rank == _CHOSEN))
                )
    columns = {key: _choose(key, ranked, sheet.place(main.line)) for key, ranked in candidates.items()}
    return Header([*(upper if used_upper else []), main, *under], columns, headings)


def _names_a_heading(wanted: str, row: Row) -> bool:
    return any(squash(re.split(r"[(\[]", cell)[0]) == squash(wanted) for cell in row.cells)


def _first_meaning(texts: list[str], vocabulary: Vocabulary, options: TableOptions) -> Heading | None:
    return next((found for text in texts if (found := _meaning(text.strip(), vocabulary, options))), None)


def _rows_under(sheet: Sheet, position: int, vocabulary: Vocabulary, options: TableOptions) -> list[Row]:
    """The rows of symbols and units between a header and its numbers."""
    meanings = [_meaning(cell, vocabulary, options) for cell in sheet.rows[position].cells]
    numeric = [index for index, found in enumerate(meanings) if found and found.key not in TEXT_KEYS]
    numeric += [index for key in ("t_in", "t_out") if (index := _LETTERS.get(options.column.get(key, ""))) is not None]
    under = []
    for row in sheet.rows[position + 1 : position + 1 + _MAX_ROWS_UNDER]:
        cells = [cell_at(row, index) for index in numeric]
        known = any(is_unit(cell) or is_heading_word(cell) for cell in cells)
        # A row of units that are all unknown must not pass for a remark, which fills one cell.
        if any(map(looks_numeric, cells)) or not (known or sum(not is_blank(cell) for cell in cells) > 1):
            break
        under.append(row)
    return under


def _key_and_unit(heading: Heading, under: list[str], over: str) -> tuple[str, str]:
    """An unknown unit is kept, so that it is refused and not skipped."""
    key = heading.key
    if key in (*TEXT_KEYS, "exponent"):
        return key, ""
    texts = [heading.unit, *map(unbracketed, under)]
    tails = [_bracketed(text) for text in under]
    # "Cp" and "Flow" mean what their unit says.
    for meant in (key, *{"flow_capacity": ["specific_heat"], "mass_flow": ["flow_capacity"]}.get(key, [])):
        for text in (*texts, *tails, over):
            if unit_of(quantity_of(meant), text):
                return meant, text
    return key, next((text for text in texts if not is_blank(text) and not is_heading_word(text)), "")


def _choose(key: str, ranked: list[tuple[int, Column]], place: str) -> Column:
    best = min(rank for rank, _ in ranked)
    first, *others = (column for rank, column in ranked if rank == best)
    if others and key not in TEXT_KEYS:
        raise TableError(
            f"{place}: {first} and {others[0]} both look like {key}: choose one with "
            f"--column {key}={column_letter(first.index)}. Tables side by side must be put one under the other"
        )
    return first
