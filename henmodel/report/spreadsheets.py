"""The exchanger list as CSV and xlsx, with numbers at full precision."""

import csv
import io

from openpyxl import Workbook
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.worksheet import Worksheet

from henmodel.core.case import Case
from henmodel.core.costs import itemise
from henmodel.core.network import Network
from henmodel.core.physics import lmtd, resistance
from henmodel.core.result import Result
from henmodel.report.text import printable

Cell = str | float | None

HEADINGS = (
    "number",
    "hot",
    "cold",
    "stage",
    "duty_kW",
    "hot_in_C",
    "hot_out_C",
    "cold_in_C",
    "cold_out_C",
    "hot_flow_kW_per_K",
    "cold_flow_kW_per_K",
    "hot_end_approach_K",
    "cold_end_approach_K",
    "lmtd_K",
    "u_kW_per_m2K",
    "area_m2",
    "cost_per_year",
)


def exchanger_rows(case: Case, network: Network) -> list[list[Cell]]:
    """A flow is that of the branch through the exchanger; a utility at one temperature has none."""
    streams = {stream.name: stream for stream in case.hot_side + case.cold_side}
    rows: list[list[Cell]] = []
    for number, (unit, cost) in enumerate(zip(network.exchangers, itemise(case, network).exchangers, strict=True), 1):
        spans = unit.hot_in - unit.hot_out, unit.cold_out - unit.cold_in
        rows.append(
            [
                *(number, printable(unit.hot), printable(unit.cold), unit.stage, unit.duty),
                *(unit.hot_in, unit.hot_out, unit.cold_in, unit.cold_out),
                *(unit.duty / span if span > 0 else None for span in spans),
                *(*unit.approaches, lmtd(*unit.approaches)),
                *(1 / resistance(streams[unit.hot], streams[unit.cold]), unit.area, cost),
            ]
        )
    return rows


def exchangers_csv(result: Result) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(HEADINGS)
    writer.writerows([_as_text(cell) for cell in row] for row in exchanger_rows(result.case, result))
    # Excel reads a CSV as UTF-8 only if it starts with a byte-order mark.
    return text.getvalue().encode("utf-8-sig")


def exchangers_xlsx(result: Result) -> bytes:
    book = Workbook()
    book.remove(book.worksheets[0])
    for rank, network in enumerate((result, *result.alternatives)):
        _fill(book.create_sheet(f"Alternative {rank}" if rank else "Exchangers"), exchanger_rows(result.case, network))
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _as_text(cell: Cell) -> Cell:
    """CSV cannot mark a cell as text; an apostrophe keeps a spreadsheet from running a name as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def _fill(sheet: Worksheet, rows: list[list[Cell]]) -> None:
    sheet.append(HEADINGS)
    for row in rows:
        sheet.append(row)
    for names in sheet.iter_rows(min_row=2, min_col=2, max_col=3):
        for cell in names:
            # openpyxl takes "=A1" for a formula and "#N/A" for an error.
            cell.data_type = "s"
    for column, heading in enumerate(HEADINGS, 1):
        sheet.cell(1, column).font = Font(bold=True)
        sheet.cell(1, column).alignment = Alignment(horizontal="left" if heading in ("hot", "cold") else "right")
        longest = max((len(name) for row in rows if isinstance(name := row[column - 1], str)), default=0)
        sheet.column_dimensions[get_column_letter(column)].width = min(max(len(heading), longest, 9) + 3, 50)
    sheet.freeze_panes = "D2"
