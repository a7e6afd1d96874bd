"""Read the CSV files of the command line: a table of numbers, below any title and header rows."""

import io
import logging
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pwlfit.exceptions import FitError
from pwlfit.samples import Array
from pwlfit.textfiles import NumberReader, Row, TextFileError, read_text, split_rows

logger = logging.getLogger("pwlfit")

MAX_BYTES = 500_000_000
_HEAD_CHARACTERS = 100_000


@dataclass(frozen=True)
class Table:
    """Finite numbers, and a name for each column."""

    values: Array
    names: list[str]


def read_data(path: Path, weights: str | None, decimal: str | None, encoding: str | None) -> tuple[Table, Array | None]:
    """Read inputs followed by the value, and take out the column of weights, given by name or number."""
    table, importance = _read(path, decimal, encoding), None
    if weights is not None:
        by_number = {str(index + 1): index for index in range(len(table.names))}
        column = (by_number | {name.lower(): index for index, name in enumerate(table.names)}).get(weights.lower())
        if column is None:
            raise FitError(f"{path} has no column {weights!r}; its columns are {', '.join(table.names)}")
        importance = table.values[:, column]
        table = Table(np.delete(table.values, column, axis=1), table.names[:column] + table.names[column + 1 :])
    if len(table.names) < 2:
        raise FitError(f"{path} has one column; it needs the inputs and then the value")
    return table, importance


def read_points(path: Path, inputs: int, decimal: str | None, encoding: str | None) -> Array:
    """Read points at which to evaluate. A further column is taken for the values and ignored."""
    table = _read(path, decimal, encoding, single_column=inputs == 1)
    if len(table.names) == inputs + 1:
        logger.info("%s: ignoring the last column, as the fit takes %d input(s).", path, inputs)
    elif len(table.names) != inputs:
        raise FitError(f"{path} has {len(table.names)} column(s), but the fit takes {inputs} input(s)")
    return table.values[:, :inputs]


def _read(path: Path, decimal: str | None, encoding: str | None, single_column: bool = False) -> Table:
    try:
        content = read_text(path, MAX_BYTES, encoding).content
        return _read_plain(content, decimal) or _without_row_numbers(path, _parse(content, decimal, single_column))
    except TextFileError as error:
        raise FitError(f"{path}: {error}") from None


def _read_plain(content: str, decimal: str | None) -> Table | None:
    """Let numpy read a long file, if it agrees with the careful reader on the start and finds nothing odd."""
    if len(content) <= _HEAD_CHARACTERS:
        return None
    start = content[: content.rfind("\n", 0, _HEAD_CHARACTERS) + 1]
    try:
        head, (rows, separator) = _parse(start, decimal, False), split_rows(start)
        skipped, delimiter = rows[-len(head.values)].line - 1, None if separator == " " else separator
        values = np.loadtxt(io.StringIO(content), delimiter=delimiter, skiprows=skipped, ndmin=2, comments=None)
    except ValueError:
        return None
    usable = np.array_equal(values[: len(head.values)], head.values) and np.isfinite(values).all() and head.names[0]
    return Table(values, head.names) if usable else None


def _parse(content: str, decimal: str | None, single_column: bool) -> Table:
    rows, separator = split_rows(content)
    # A comment needs its space: #DIV/0! is a cell that went wrong.
    rows = [row for row in rows if row.cells[0].split()[:1] != ["#"]]
    if single_column and separator == "," and _commas_are_decimal(rows, decimal):
        rows, separator = split_rows(content, ";")
    number = NumberReader((cell for row in rows for cell in row.cells), separator, decimal)
    first = next((index for index, row in enumerate(rows) if _holds_data(row, number)), None)
    if first is None:
        raise TextFileError("holds no rows of numbers")
    body = rows[first:]
    used = sorted({index for row in body for index, cell in enumerate(row.cells) if cell})
    values = np.array([[_cell(row, index, number) for index in used] for row in body])
    header = next((row.cells for row in rows[:first] if len(row.cells) > used[-1] and row.cells[used[-1]]), None)
    for index, name in enumerate(header or ()):
        if name and index not in used:
            raise TextFileError(f"column {index + 1} has the name {name!r} but no values")
    return Table(values, [f"column {index + 1}" if header is None else header[index] for index in used])


def _holds_data(row: Row, number: NumberReader) -> bool:
    """A row that is half numbers is data with a slip in it, and must not be skipped as a header."""
    try:
        found = [number(cell) is not None for cell in row.cells if cell]
    except TextFileError:
        return True
    return 2 * sum(found) >= len(found)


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


def _without_row_numbers(path: Path, table: Table) -> Table:
    """pandas and R write row numbers in a first column that has no name."""
    if table.names[0] or len(table.names) == 1 or (table.values[:, 0] % 1).any():
        return table
    logger.info("%s: ignoring the first column, which has no name and holds row numbers.", path)
    return Table(table.values[:, 1:], table.names[1:])
