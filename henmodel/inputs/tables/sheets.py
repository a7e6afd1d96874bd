"""Turn a CSV file or a workbook into rows of text."""

import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from henmodel.inputs.tables.options import TableError, TableOptions
from pwlfit.textfiles import NumberReader, Row, read_bytes, read_text, split_rows

MAX_TEXT_BYTES = 5_000_000
MAX_WORKBOOK_BYTES = 20_000_000
MAX_UNPACKED_BYTES = 100_000_000
MAX_ROWS = 10_000
MAX_COLUMNS = 256
MAX_CELLS = 100_000
SIZE_LIMIT = f"the limit of {MAX_ROWS:,} rows, {MAX_COLUMNS} columns or {MAX_CELLS:,} filled cells"

_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xlsm", ".xls", ".xlsb", ".ods", ".numbers")
_SEPARATOR_NAMES = {",": "commas", ";": "semicolons", "\t": "tabs", " ": "spaces"}


class StoredNumber(str):
    """A workbook's number, whose point is a decimal point whatever the text cells use."""


@dataclass(frozen=True)
class Sheet:
    """`name` and `separator` are empty for a text file and a workbook respectively."""

    name: str
    rows: list[Row]
    separator: str
    read_text_number: NumberReader
    too_large: bool = False

    def number(self, cell: str) -> float | None:
        return float(cell) if isinstance(cell, StoredNumber) else self.read_text_number(cell)

    def place(self, line: int, column: int | None = None) -> str:
        prefix = f"sheet {self.name}, " if self.name else ""
        return f"{prefix}row {line}" if column is None else f"{prefix}cell {column_letter(column)}{line}"


def is_table(path: Path) -> bool:
    return path.suffix.lower() in _SUFFIXES


def column_letter(index: int) -> str:
    return (column_letter(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def read_sheets(path: Path, options: TableOptions, notes: list[str]) -> tuple[list[Sheet], str]:
    """A file's sheets, and its format in words. The content decides, since exports are often misnamed."""
    data = read_bytes(path, MAX_WORKBOOK_BYTES)
    if data.startswith(b"PK\x03\x04"):
        return _read_workbook(data, options, notes), "workbook"
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise TableError("is an old .xls workbook or has a password: save it as .xlsx or CSV, without one")
    if options.sheet:
        raise TableError("is a text file, so it has no sheets: leave out --sheet")
    text = read_text(path, MAX_TEXT_BYTES, options.encoding)
    if text.guessed:
        notes.append(f"the file is not UTF-8 and was read as {text.encoding}; if text looks wrong, give --encoding")
    # Spreadsheets pad a file with rows of bare separators, which do not count.
    if sum(1 for line in text.content.split("\n") if line.strip(',;\t "')) > MAX_ROWS:
        raise TableError(f"has more than {SIZE_LIMIT}")
    rows, separator = split_rows(text.content)
    description = f"{text.encoding} text, separated by {_SEPARATOR_NAMES.get(separator, separator)}"
    return [_sheet("", rows, separator, options)], description


def _sheet(name: str, source: Iterable[Row], separator: str, options: TableOptions) -> Sheet:
    """Stops reading as soon as a limit is passed."""
    rows, filled, too_large = [], 0, False
    for row in source:
        rows.append(Row(row.line, row.cells[:MAX_COLUMNS]))
        filled += sum(map(bool, row.cells))
        if too_large := len(rows) > MAX_ROWS or filled > MAX_CELLS or any(row.cells[MAX_COLUMNS:]):
            break
    texts = [cell for row in rows for cell in row.cells if not isinstance(cell, StoredNumber)]
    return Sheet(name, rows, separator, NumberReader(texts, separator or ";", options.decimal), too_large)


def _read_workbook(data: bytes, options: TableOptions, notes: list[str]) -> list[Sheet]:
    import openpyxl

    try:
        _check_archive(data)
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it skips, none of which holds a value.
            warnings.simplefilter("ignore")
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=computed, keep_links=False)
                for computed in (True, False)
            )
            names = _chosen_sheets(values.worksheets, options, notes)
            return [_sheet(name, _rows(values[name], formulas[name]), "", options) for name in names]
    except TableError:
        raise
    except Exception as error:
        # A damaged workbook can fail anywhere in zipfile, the XML parser or openpyxl.
        raise TableError(f"is damaged, or not an .xlsx workbook ({error}): save it again as .xlsx or CSV") from None


def _check_archive(data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise TableError(
                f"unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**6} MB: "
                "copy the stream table to a workbook of its own"
            )
        if not any(name.endswith("workbook.xml") for name in archive.namelist()):
            raise TableError("is not an .xlsx workbook: save it as .xlsx or CSV")


def _chosen_sheets(worksheets: list[Any], options: TableOptions, notes: list[str]) -> list[str]:
    titles = {sheet.title.strip().lower(): sheet.title for sheet in worksheets}
    for name in options.sheet:
        if name.strip().lower() not in titles:
            raise TableError(f"has no sheet named {name}; its sheets are {', '.join(titles.values())}")
    chosen = list(dict.fromkeys(titles[name.strip().lower()] for name in options.sheet))
    reason = "not chosen" if chosen else "hidden"
    chosen = chosen or [sheet.title for sheet in worksheets if sheet.sheet_state == "visible"]
    notes += [f"ignored sheet {title} ({reason})" for title in titles.values() if title not in chosen]
    return chosen


def _rows(values: Any, formulas: Any) -> Iterator[Row]:
    for sheet in (values, formulas):
        # Some programs record a wrong size, which would cut the table short.
        sheet.reset_dimensions()
    for line, pairs in enumerate(zip(values.rows, formulas.rows, strict=True), start=1):
        cells = [_text(value, formula) for value, formula in zip(*pairs, strict=True)]
        if any(cells):
            yield Row(line, cells)


def _text(computed: Any, formula: Any) -> str:
    value = computed.value
    if value is None:
        # A formula that gives empty text is stored as text; one that was never calculated is not.
        uncalculated = formula.data_type == "f" and computed.data_type == "n"
        return (formula.value if isinstance(formula.value, str) else "=") if uncalculated else ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return StoredNumber(f"{value:.15g}")
    return str(value).strip()
