"""The exchanger list as CSV and xlsx, with numbers at full precision."""

import csv
import io

from openpyxl import Workbook
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.worksheet import Worksheet

from henmodel.network.costs import itemise
from henmodel.network.exchangers import Network
from henmodel.network.result import Result
from henmodel.network.sizing import exchanger_profiles
from henmodel.plant.case import Case
from henmodel.report.paths import stream_paths
from henmodel.report.tables.approach import closest_approach, has_kinks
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
    "closest_approach_K",
    "allowed_approach_K",
    "hot_share",
    "cold_share",
    "hot_branch",
    "cold_branch",
    "step",
    "hot_zone",
    "cold_zone",
    "existing",
    "installed_area_m2",
    "moved",
)
SECTION_HEADINGS = (
    *("number", "hot", "cold", "section", "duty_kW", "hot_in_C", "hot_out_C", "cold_in_C", "cold_out_C"),
    *("allowed_approach_K", "lmtd_K", "u_kW_per_m2K", "area_m2"),
)
_WORDS = ("hot", "cold", "hot_zone", "cold_zone", "existing", "moved")


def exchanger_rows(case: Case, network: Network) -> list[list[Cell]]:
    """A flow or share is that of the branch through the exchanger.

    A stream with segments has no flow, nor has a utility at one temperature. A conventional utility has no share.
    """
    streams = {stream.name: stream for stream in case.hot_side + case.cold_side}
    shares = {
        (path.state.name, index): branch.share
        for path in stream_paths(case, network)
        for passage in path.passages
        for branch in passage.branches
        for index in branch.units
    }
    costs, profiles = itemise(case, network).units, exchanger_profiles(case, network)
    installed = {unit.name: unit.area for unit in case.existing}
    rows: list[list[Cell]] = []
    for index, (unit, profile) in enumerate(zip(network.exchangers, profiles, strict=True)):
        spans = {unit.hot: unit.hot_in - unit.hot_out, unit.cold: unit.cold_out - unit.cold_in}
        closest = closest_approach(profile)
        rows.append(
            [
                *(index + 1, printable(unit.hot), printable(unit.cold), unit.stage, unit.duty),
                *(unit.hot_in, unit.hot_out, unit.cold_in, unit.cold_out),
                *(
                    unit.duty / span if span > 0 and not streams[name].segments else None
                    for name, span in spans.items()
                ),
                *(*unit.approaches, profile.mean_difference, 1 / profile.resistance, unit.area, costs[index]),
                *(closest.difference, closest.allowed),
                *(shares.get((name, index)) for name in spans),
                *(unit.hot_branch, unit.cold_branch, unit.step),
                *(printable(streams[name].zone or "") or None for name in spans),
                *(
                    unit.existing and printable(unit.existing),
                    installed.get(unit.existing or ""),
                    " and ".join(unit.moved) or None,
                ),
            ]
        )
    return rows


def section_rows(case: Case, network: Network) -> list[list[Cell]]:
    """The straight sections of each exchanger with kinks, from its cold end."""
    units = zip(network.exchangers, exchanger_profiles(case, network), strict=True)
    return [
        [
            *(number, printable(unit.hot), printable(unit.cold), position, section.duty),
            *(*section.hot[::-1], *section.cold, section.least_approach),
            *(section.duty * section.resistance / section.area, 1 / section.resistance, section.area),
        ]
        for number, (unit, profile) in enumerate(units, 1)
        if has_kinks(profile)
        for position, section in enumerate(profile.sections, 1)
    ]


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
        sheet = book.create_sheet(f"Alternative {rank}" if rank else "Exchangers")
        _fill(sheet, HEADINGS, exchanger_rows(result.case, network))
    if sections := section_rows(result.case, result):
        _fill(book.create_sheet("Sections"), SECTION_HEADINGS, sections)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _as_text(cell: Cell) -> Cell:
    """CSV cannot mark a cell as text; an apostrophe keeps a spreadsheet from running a name as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def _fill(sheet: Worksheet, headings: tuple[str, ...], rows: list[list[Cell]]) -> None:
    sheet.append(headings)
    for row in rows:
        sheet.append(row)
    for cells in sheet.iter_rows(min_row=2):
        for cell in cells:
            if isinstance(cell.value, str):
                # openpyxl takes "=A1" for a formula and "#N/A" for an error.
                cell.data_type = "s"
    for column, heading in enumerate(headings, 1):
        sheet.cell(1, column).font = Font(bold=True)
        sheet.cell(1, column).alignment = Alignment(horizontal="left" if heading in _WORDS else "right")
        longest = max((len(name) for row in rows if isinstance(name := row[column - 1], str)), default=0)
        sheet.column_dimensions[get_column_letter(column)].width = min(max(len(heading), longest, 9) + 3, 50)
    sheet.freeze_panes = "D2"
