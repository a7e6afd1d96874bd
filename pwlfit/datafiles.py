"""Read the CSV files of the command line: a table of numbers, below any title and header rows."""

import io
import logging
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path

import numpy as np

from pwlfit.exceptions import FitError
from pwlfit.samples import Array
from pwlfit.textfiles import NumberReader, Row, TextFileError, read_text, split_rows

logger = logging.getLogger("pwlfit")

MAX_BYTES = 500_000_000
_HEAD_CHARACTERS = 100_000
# A spreadsheet's error, or a number with a unit or a currency. Dates and times do not match.
_SPOILT_NUMBER = re.compile(r"#[A-Z/0]{3,}[!?]?|[-+−]?\d+(?:[.,]\d+)?\s*[^\d\s:/.-][^\d\s]{0,7}|-?[$€£]\s*[-\d.,]+")
_SUMMARY = re.compile(r"(?i)(?:(?:grand |sub-?)?totals?|sum|summe|gesamt|average|mean|mittelwert):?")


@dataclass(frozen=True)
class NumberTable:
    """Finite numbers, and each column's name and place in the file. `skipped` names the columns of text."""

    values: Array
    names: list[str]
    places: list[int]
    has_header: bool
    skipped: list[str]

    def select(self, indices: list[int]) -> "NumberTable":
        names, places = [self.names[index] for index in indices], [self.places[index] for index in indices]
        return replace(self, values=self.values[:, indices], names=names, places=places)


def read_data(
    path: Path, inputs: Sequence[str], value: str | None, weights: str | None, decimal: str | None, encoding: str | None
) -> tuple[NumberTable, Array | None]:
    """Return the inputs followed by the value, and the weights.

    Columns go by name or by number from 1. Without a choice, the last is the value and the others are inputs.
    """
    named = [each for each in (*inputs, value, weights) if each]
    table = _read(path, decimal, encoding, only=named if inputs and value else ())
    chosen = [_index(path, table, each) for each in named]
    if twice := [index for index in chosen if chosen.count(index) > 1]:
        raise FitError(f"{path}: the column {table.names[twice[0]]} is chosen twice")
    rest = [index for index in range(len(table.names)) if index not in chosen]
    last = [chosen[len(inputs)]] if value else rest[-1:]
    order = (chosen[: len(inputs)] or [index for index in rest if index not in last]) + last
    if len(order) < 2 or not last:
        raise FitError(f"{path} has one column of numbers; it needs the inputs and then the value")
    return table.select(order), table.values[:, chosen[-1]] if weights else None


def read_points(
    path: Path, inputs: int, chosen: Sequence[str], fitted_to: Sequence[str], decimal: str | None, encoding: str | None
) -> Array:
    """Read points at which to evaluate: the `chosen` columns, or else those with the names that were fitted to.

    Failing both, they come in order, and a further column is taken for the values and ignored.
    """
    table = _read(path, decimal, encoding, only=chosen, single_column=inputs == 1)
    if chosen:
        table = table.select([_index(path, table, each) for each in chosen])
    elif table.has_header and len(set(fitted_to)) == inputs and all(table.names.count(one) == 1 for one in fitted_to):
        return table.values[:, [table.names.index(name) for name in fitted_to]]
    if len(table.names) == inputs + 1 and not chosen:
        logger.info("%s: ignoring the last column, as the fit takes %d input(s).", path, inputs)
    elif len(table.names) != inputs:
        raise FitError(f"{path} has {len(table.names)} column(s), but the fit takes {inputs} input(s); use --input")
    return table.values[:, :inputs]


def _matches(wanted: str, names: Mapping[int, str]) -> list[int]:
    """The places in the file that a name stands for: as written, in any case, without its unit, or as a number."""
    for same in (
        lambda _, name: name == wanted,
        lambda _, name: name.casefold() == wanted.casefold(),
        lambda _, name: re.split(r"\s*[(\[]", name)[0].casefold() == wanted.casefold(),
        lambda place, _: str(place + 1) == wanted,
    ):
        if found := [place for place, name in names.items() if same(place, name)]:
            return found
    return []


def _index(path: Path, table: NumberTable, wanted: str) -> int:
    found = _matches(wanted, dict(zip(table.places, table.names, strict=True)))
    if len(found) > 1:
        raise FitError(f"{path} has {len(found)} columns called {wanted!r}; choose one by its number")
    if not found:
        raise FitError(f"{path} has no column {wanted!r} of numbers; it has {', '.join(table.names)}")
    return table.places.index(found[0])


def _read(
    path: Path, decimal: str | None, encoding: str | None, only: Sequence[str], single_column: bool = False
) -> NumberTable:
    """Given `only` some columns, the others may hold anything."""
    try:
        content = read_text(path, MAX_BYTES, encoding).content
        if table := _read_plain(content, decimal):
            return table
        table = _parse(content, decimal, single_column, only)
    except TextFileError as error:
        raise FitError(f"{path}: {error}") from None
    if table.skipped and not only:
        logger.info("%s: skipping the text in %s.", path, ", ".join(table.skipped))
    return table if only else _without_row_numbers(path, table)


def _read_plain(content: str, decimal: str | None) -> NumberTable | None:
    """Let numpy read a long file, if it agrees with the careful reader on the start and finds nothing odd."""
    if len(content) <= _HEAD_CHARACTERS:
        return None
    start = content[: content.rfind("\n", 0, _HEAD_CHARACTERS) + 1]
    try:
        head, (rows, separator) = _parse(start, decimal, False, ()), split_rows(start)
        skipped, delimiter = rows[-len(head.values)].line - 1, None if separator == " " else separator
        values = np.loadtxt(io.StringIO(content), delimiter=delimiter, skiprows=skipped, ndmin=2, comments=None)
    except ValueError:
        return None
    usable = np.array_equal(values[: len(head.values)], head.values) and np.isfinite(values).all() and head.names[0]
    return replace(head, values=values) if usable else None


def _parse(content: str, decimal: str | None, single_column: bool, only: Sequence[str]) -> NumberTable:
    rows, separator = split_rows(content)
    # A comment needs its space: #DIV/0! is a cell that went wrong.
    rows = [row for row in rows if row.cells[0].split()[:1] != ["#"]]
    if single_column and separator == "," and _commas_are_decimal(rows, decimal):
        rows, separator = split_rows(content, ";")
    number = NumberReader((cell for row in rows for cell in row.cells), separator, decimal)
    text = _text_columns(rows, number)
    first = next((index for index, row in enumerate(rows) if _holds_data(row, number, text)), None)
    if first is None:
        raise TextFileError("holds no rows of numbers")
    body = _without_summaries(rows[first:], text)
    filled = sorted({index for row in body for index, cell in enumerate(row.cells) if cell})
    used = [index for index in filled if index not in text]
    header = next((row.cells for row in rows[:first] if len(row.cells) > used[-1] and row.cells[used[-1]]), None)
    names = {index: f"column {index + 1}" for index in filled} | dict(enumerate(header or ()))
    if missing := [wanted for wanted in only if not _matches(wanted, names)]:
        raise TextFileError(f"has no column {missing[0]!r}; it has {', '.join(filter(None, names.values()))}")
    if only:
        used = sorted({index for wanted in only for index in _matches(wanted, names)})
    elif empty := [index for index, name in names.items() if name and index not in filled]:
        raise TextFileError(f"column {empty[0] + 1} has the name {names[empty[0]]!r} but no values")
    values = np.array([[_cell(row, index, number) for index in used] for row in body])
    skipped = [names[index] or f"column {index + 1}" for index in filled if index in text]
    return NumberTable(values, [names[index] for index in used], used, header is not None, skipped)


def _without_summaries(body: list[Row], text: set[int]) -> list[Row]:
    """A total or a mean below the data is no point. Its label is in a column that would be skipped unread."""
    is_summary = [any(_SUMMARY.fullmatch(row.cells[index]) for index in text if index < len(row.cells)) for row in body]
    if all(is_summary):
        return body
    for row in compress(body, is_summary):
        logger.info("Skipping line %d, which holds a total or a mean.", row.line)
    return [row for row, skipped in zip(body, is_summary, strict=True) if not skipped]


def _text_columns(rows: list[Row], number: NumberReader) -> set[int]:
    """Those without a single number. A column of errors, or of numbers with a unit, is not among them."""

    def is_text(cell: str) -> bool:
        try:
            return number(cell) is None and not _SPOILT_NUMBER.fullmatch(cell)
        except TextFileError:
            return False

    width = max((len(row.cells) for row in rows), default=0)
    return {
        index
        for index in range(width)
        if all(is_text(row.cells[index]) for row in reversed(rows) if index < len(row.cells) and row.cells[index])
    }


def _holds_data(row: Row, number: NumberReader, text: set[int]) -> bool:
    """A row that is half numbers is data with a slip in it, and must not be skipped as a header."""
    try:
        found = [number(cell) is not None for index, cell in enumerate(row.cells) if cell and index not in text]
    except TextFileError:
        return True
    return bool(found) and 2 * sum(found) >= len(found)


def _cell(row: Row, index: int, number: NumberReader) -> float:
    text = row.cells[index] if index < len(row.cells) else ""
    try:
        value = number(text)
    except TextFileError as error:
        raise TextFileError(f"line {row.line}, column {index + 1}: {error}") from None
    if value is not None and math.isfinite(value):
        return value
    if value is None:
        cause = f"{text!r} is not a number" if text else "the cell is empty, but other rows have a value there"
    else:
        cause = f"the value is {'NaN' if math.isnan(value) else 'infinite'}; remove the row or give a finite number"
    raise TextFileError(f"line {row.line}, column {index + 1}: {cause}")


def _commas_are_decimal(rows: list[Row], decimal: str | None) -> bool:
    """Where one column is expected, `1,5` is either one and a half or a point and its value."""
    numeric = [row for row in rows if row.cells[0].lstrip("+-").isdecimal()]
    pairs = [row for row in numeric if len(row.cells) == 2 and row.cells[1].isdecimal()]
    if not pairs or any("." in cell for row in rows[1:] for cell in row.cells):
        return False
    if decimal is not None:
        return decimal == ","
    if rows[0] is not numeric[0] or any(len(row.cells) == 1 for row in numeric):
        return any(len(row.cells) == 1 for row in rows)
    if len(pairs) < len(numeric):
        return False
    raise TextFileError(
        f"line {pairs[0].line}: {','.join(pairs[0].cells)} could be one number or two: "
        "give the decimal mark with --decimal . or ,"
    )


def _without_row_numbers(path: Path, table: NumberTable) -> NumberTable:
    """pandas and R write row numbers in a first column that has no name."""
    if table.names[0] or len(table.names) == 1 or (table.values[:, 0] % 1).any():
        return table
    logger.info("%s: ignoring the first column, which has no name and holds row numbers.", path)
    return table.select(list(range(1, len(table.names))))
