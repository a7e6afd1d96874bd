"""Read the workbooks of Excel 97 to 2003 with xlrd."""

import io
from collections.abc import Iterator
from functools import partial
from typing import Any

from henmodel.inputs.tables.options import TableError
from henmodel.inputs.tables.workbooks.cells import Cell, ErrorValue, Merge, Worksheet, formatted_text


def worksheets(data: bytes) -> list[Worksheet]:
    import xlrd

    try:
        # With ragged rows, a row is only as long as its last cell.
        book = xlrd.open_workbook(file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    except xlrd.XLRDError:
        # An xlsx file with a password is kept in the same kind of container.
        raise TableError("is damaged, has a password or is no workbook: save it as .xlsx or CSV, without one") from None
    return [Worksheet(sheet.name, not sheet.visibility, partial(_cells, sheet)) for sheet in book.sheets()]


def error_value(code: int) -> ErrorValue:
    """The codes are the same in xlsb."""
    import xlrd

    return ErrorValue(xlrd.error_text_from_code.get(code, "#ERROR!"))


def _cells(sheet: Any, merges: list[Merge]) -> Iterator[Cell]:
    merges += [Merge(range(top + 1, end + 1), range(left, right)) for top, end, left, right in sheet.merged_cells]
    for row in range(sheet.nrows):
        for column, value in enumerate(sheet.row_values(row)):
            if value != "":
                yield Cell(row + 1, column, _text(sheet.cell(row, column), sheet.book))


def _text(cell: Any, book: Any) -> str:
    import xlrd

    if cell.ctype == xlrd.XL_CELL_ERROR:
        return error_value(cell.value)
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return str(bool(cell.value))
    if cell.ctype == xlrd.XL_CELL_TEXT:
        return cell.value.strip()
    number_format = book.format_map[book.xf_list[cell.xf_index].format_key]
    return formatted_text(cell.value, number_format.format_str or "")
