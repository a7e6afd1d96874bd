"""Recognise a header, which may take several rows, and work out what each column holds and in which unit."""

import re
from dataclasses import dataclass, field, replace

from henmodel.inputs.tables.options import TableOptions
from henmodel.inputs.tables.sheets import MAX_COLUMNS, Sheet, column_letter
from henmodel.inputs.tables.units import has_factor, is_unit, quantity_of, unit_of, with_factor
from henmodel.inputs.tables.vocabulary import (
    COST_COLUMNS,
    STREAM_COLUMNS,
    TEXT_KEYS,
    Heading,
    Vocabulary,
    is_blank,
    is_heading_word,
    looks_numeric,
    read_heading,
    read_kind,
    squash,
    unbracketed,
    unit_at_end,
)
from henmodel.plant.validation import label_of
from pwlfit.textfiles import Row

_MAX_ROWS_UNDER = 3
_LETTERS = {column_letter(index): index for index in range(MAX_COLUMNS)}
# "Cp", "Flow" and "Capacity" mean what their unit says.
_ALSO_MEANS = {"flow_capacity": ["specific_heat"], "mass_flow": ["flow_capacity"], "max_duty": ["flow_capacity"]}
_CHOSEN = -1  # The rank of a column named with --column, ahead of every heading.


@dataclass(frozen=True)
class Column:
    """`unit` is as the table writes it, and empty if it gives none. `chosen` is by --column.

    `doubt` names a rival column. It is raised when a value is read, since targets do not read every column.
    """

    index: int
    heading: str
    unit: str
    chosen: bool = False
    doubt: str = ""

    def __str__(self) -> str:
        return f"column {column_letter(self.index)}" + (f" ({self.heading})" if self.heading else "")


@dataclass(frozen=True)
class Header:
    """`headings` has the text over every column, used or not, and `units` its unit. `skipped` is by an option."""

    rows: list[Row]
    columns: dict[str, Column]
    headings: list[str]
    units: list[str] = field(default_factory=list)
    skipped: frozenset[int] = frozenset()

    def column_at(self, index: int) -> Column:
        heading, unit = ("".join(texts[index : index + 1]) for texts in (self.headings, self.units))
        return Column(index, heading, unit)

    @property
    def of_costs(self) -> bool:
        return "exponent" in self.columns


def cell_at(row: Row, index: int) -> str:
    return row.cells[index] if index < len(row.cells) else ""


def has_header(sheet: Sheet, options: TableOptions) -> bool:
    return any(_vocabulary_of(row, options) == STREAM_COLUMNS for row in sheet.rows)


def header_at(sheet: Sheet, position: int, above: Row | None, options: TableOptions) -> Header | None:
    """The header that starts at a row, if one does. `above` is an unexplained row just over it."""
    row = sheet.rows[position]
    vocabulary = _vocabulary_of(row, options)
    if not vocabulary and _heads_utility_levels(sheet, position, options):
        vocabulary = STREAM_COLUMNS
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
        found |= {"t_out"} if found >= {"t_out_min", "t_out_max"} else set()
        # Labels that alternate with numbers are settings.
        if needed <= found and (vocabulary == STREAM_COLUMNS or not any(map(looks_numeric, row.cells))):
            return vocabulary
    return None


def _heads_utility_levels(sheet: Sheet, position: int, options: TableOptions) -> bool:
    """Whether a row is the header of utilities that have one temperature each."""
    row, *below = sheet.rows[position : position + 2]
    found = {one.key: cell for cell in row.cells if (one := _meaning(cell, STREAM_COLUMNS, options))}
    if not found.keys() & {"level", "t_in"} or any(map(looks_numeric, row.cells)):
        return False
    kinds = (read_kind(text) for text in (found.get("name", ""), sheet.name))
    of_utilities = "price" in found or ("name" in found and any(kind and kind.utility for kind in kinds))
    return of_utilities and not any(_vocabulary_of(one, options) for one in below)


def _meaning(text: str, vocabulary: Vocabulary, options: TableOptions) -> Heading | None:
    if vocabulary == STREAM_COLUMNS:
        for key, wanted in options.column.items():
            if _is_named(text, wanted):
                return Heading(key, _CHOSEN, unit_at_end(text))
    return read_heading(text, vocabulary)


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
    skipped = {index for index, stack in enumerate(stacks) if _is_skipped(index, stack[0], options)}
    used_upper = False
    for index, stack in enumerate(stacks):
        readings = [stack[0], " ".join(stack[:2]), *stack[1 : 1 + len(under)]] if stack[0] else []
        from_above = [f"{stack[-1]} {stack[0]}", *([stack[-1]] if not stack[0] or is_unit(stack[0]) else [])]
        found = _first_meaning(readings, vocabulary, options)
        if (
            (not found or found.key == "level")
            and upper
            and (fuller := _first_meaning(from_above, vocabulary, options))
        ):
            found, used_upper = fuller, True
        for chosen, letter in options.column.items():
            if vocabulary == STREAM_COLUMNS and letter == column_letter(index) and not _names_a_heading(letter, main):
                found = Heading(chosen, _CHOSEN, unit_at_end(stack[0]))
        if found:
            over = (stack[-1] if is_unit(stack[-1]) else unit_at_end(stack[-1])) if upper else ""
            key, unit = _key_and_unit(found, stack[1 : 1 + len(under)], over)
            used_upper |= bool(over) and unit == over
            unit = unit if key in TEXT_KEYS else with_factor(unit, stack)
            if options.skips(key):
                skipped.add(index)
            elif index not in skipped:
                candidates.setdefault(key, []).append(
                    (found.rank, Column(index, headings[index], unit, found.rank == _CHOSEN))
                )
    levels = candidates.pop("level", [])
    if "t_in" not in candidates and levels:
        candidates["t_in"] = levels
    if "t_out" not in candidates and "t_out_min" in candidates:
        candidates["t_out"] = candidates.pop("t_out_min")
    columns = {key: _choose(key, ranked, sheet.place(main.line)) for key, ranked in candidates.items()}
    units = [with_factor(_any_unit(stack[0], stack[1 : 1 + len(under)]), stack) for stack in stacks]
    return Header([*(upper if used_upper else []), main, *under], columns, headings, units, frozenset(skipped))


def _is_skipped(index: int, heading: str, options: TableOptions) -> bool:
    return any(wanted == column_letter(index) or _is_named(heading, wanted) for wanted in options.skip_column)


def _is_named(heading: str, wanted: str) -> bool:
    return bool(squash(wanted)) and squash(wanted) in (squash(heading), squash(re.split(r"[(\[]", heading)[0]))


def _any_unit(heading: str, under: list[str]) -> str:
    return unit_at_end(heading) or next((text for text in map(unbracketed, under) if is_unit(text)), "")


def _names_a_heading(wanted: str, row: Row) -> bool:
    return any(squash(re.split(r"[(\[]", cell)[0]) == squash(wanted) for cell in row.cells)


def _first_meaning(texts: list[str], vocabulary: Vocabulary, options: TableOptions) -> Heading | None:
    """A bare "Temperature" gives way to a reading that says which."""
    meanings = [found for text in texts if (found := _meaning(text.strip(), vocabulary, options))]
    return min(meanings, key=lambda found: found.key == "level", default=None)


def _rows_under(sheet: Sheet, position: int, vocabulary: Vocabulary, options: TableOptions) -> list[Row]:
    """The rows of symbols and units between a header and its numbers."""
    meanings = [_meaning(cell, vocabulary, options) for cell in sheet.rows[position].cells]
    numeric = [index for index, found in enumerate(meanings) if found and found.key not in TEXT_KEYS]
    numeric += [index for key in ("t_in", "t_out") if (index := _LETTERS.get(options.column.get(key, ""))) is not None]
    under = []
    for row in sheet.rows[position + 1 : position + 1 + _MAX_ROWS_UNDER]:
        cells = [cell_at(row, index) for index in numeric]
        known = any(is_unit(cell) or is_heading_word(cell) or has_factor(cell) for cell in cells)
        # 10^3 kW only starts like a number, and a row of #REF! is a row of numbers that were lost.
        has_values = any((looks_numeric(cell) and not has_factor(cell)) or re.match("[=#].", cell) for cell in cells)
        # A row of units that are all unknown must not pass for a remark, which fills one cell.
        if has_values or not (known or sum(not is_blank(cell) for cell in cells) > 1):
            break
        under.append(row)
    return under


def _key_and_unit(heading: Heading, under: list[str], over: str) -> tuple[str, str]:
    """An unknown unit is kept, so that it is refused and not skipped."""
    key = heading.key
    if key == "zone":
        return key, _any_unit("", under)  # An "Area" in m² is no zone.
    if key in (*TEXT_KEYS, "exponent"):
        return key, ""
    texts = [heading.unit, *map(unbracketed, under)]
    tails = [unit_at_end(text) for text in under]
    for meant in (key, *_ALSO_MEANS.get(key, ())):
        for text in (*texts, *tails, over):
            if unit_of(quantity_of(meant), text):
                return meant, text
    return key, next((text for text in texts if not is_blank(text) and not is_heading_word(text)), "")


def _choose(key: str, ranked: list[tuple[int, Column]], place: str) -> Column:
    best = min(rank for rank, _ in ranked)
    first, *others = (column for rank, column in ranked if rank == best)
    if not others or key in TEXT_KEYS:
        return first
    doubt = (
        f"{place}: {first} and {others[0]} both look like {key}: choose one with "
        f"--column {key}={column_letter(first.index)}. Tables side by side must be put one under the other"
    )
    return replace(first, doubt=doubt)
