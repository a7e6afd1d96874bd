"""Read xlsx and xlsm workbooks with openpyxl."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any

from henmodel.inputs.tables.workbooks.cells import (
    Cell,
    ErrorValue,
    Merge,
    StoredNumber,
    StruckOut,
    Uncalculated,
    Worksheet,
    formatted_text,
)

_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")


def worksheets(data: bytes, index: str) -> list[Worksheet]:
    import openpyxl

    archive = zipfile.ZipFile(io.BytesIO(data))
    contents = archive.read(index)
    # Programs that cannot calculate store 0 for each formula, and ask Excel to calculate on loading.
    placeholders = bool(re.search(rb"fullCalcOnLoad=.(?:1|true)", contents))
    with warnings.catch_warnings():
        # openpyxl warns of styles and extensions that it skips, none of which holds a value.
        warnings.simplefilter("ignore")
        source = _from_strict(archive) if _STRICT.search(contents) else io.BytesIO(data)
        book = openpyxl.load_workbook(source, read_only=True, keep_links=False)
    return [
        Worksheet(sheet.title, sheet.sheet_state == "visible", partial(_cells, sheet, placeholders=placeholders))
        for sheet in book.worksheets
    ]


def _from_strict(archive: zipfile.ZipFile) -> io.BytesIO:
    """Excel's "Strict Open XML" has the same cells under other namespaces, which openpyxl does not know."""
    usual = io.BytesIO()
    with zipfile.ZipFile(usual, "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            copy.writestr(name, _STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", archive.read(name)))
    return usual


def _cells(sheet: Any, merges: list[Merge], *, placeholders: bool) -> Iterator[Cell]:
    """openpyxl's own rows are padded to a rectangle and have no merged cells, so this takes them from its parser."""
    from openpyxl.cell.read_only import ReadOnlyCell
    from openpyxl.worksheet._reader import WorkSheetParser

    with sheet._get_source() as first, sheet._get_source() as second, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        values = WorkSheetParser(first, sheet._shared_strings, data_only=True)
        formulas = WorkSheetParser(second, sheet._shared_strings, data_only=False)
        for (_, results), (_, written) in zip(values.parse(), formulas.parse(), strict=True):
            for result, formula in zip(results, written, strict=True):
                cell = ReadOnlyCell(sheet, **result)
                # A formula that gives empty text is stored as text; one that was never calculated is not.
                no_result = cell.data_type == "n" and (cell.value is None or (placeholders and cell.value == 0))
                if formula["data_type"] == "f" and no_result:
                    text: str = Uncalculated(formula["value"] if isinstance(formula["value"], str) else "=")
                else:
                    text = _text(cell)
                yield Cell(cell.row, cell.column - 1, text)
    for area in values.merged_cells.mergeCell if values.merged_cells else ():
        merges.append(Merge(range(area.min_row, area.max_row + 1), range(area.min_col - 1, area.max_col)))


def _text(cell: Any) -> str:
    if cell.value is None:
        return ""
    if cell.data_type == "e":
        return ErrorValue(cell.value)
    if cell.data_type != "n":
        return str(cell.value).strip()
    number_format, is_struck = "", False
    # Some programs refer to styles that they do not write.
    with suppress(IndexError):
        number_format = cell.number_format
        is_struck = cell.font.strike
    text = formatted_text(cell.value, number_format)
    return StruckOut(text) if is_struck and isinstance(text, StoredNumber) else text
