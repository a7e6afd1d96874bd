"""A small stream table for users to overwrite with their own plant."""

import csv
import io

_HEADER = (
    "Name",
    "Type",
    "Supply temperature (°C)",
    "Target temperature (°C)",
    "Flow capacity (kW/K)",
    "Duty (kW)",
    "HTC (kW/m²K)",
    "Price (per kW and year)",
)
# Each row shows one way to enter a stream: by flow capacity, by duty, as a phase change, as a utility.
_ROWS: tuple[tuple[str | float | None, ...], ...] = (
    _HEADER,
    ("Reactor outlet", "hot", 220, 70, 12, None, 0.8),
    ("Product", "hot", 160, 45, None, 920, 0.6),
    ("Column overhead", "hot", 105, 105, None, 400, 2),
    ("Feed", "cold", 30, 200, 14, None, 0.8),
    ("Wash water", "cold", 20, 85, 9, None, 1.5),
    ("Steam", "hot utility", 240, 240, None, None, 5, 120),
    ("Cooling water", "cold utility", 15, 25, None, None, 2, 10),
    (),
    ("Minimum approach (K)", 10),
    ("Exchanger fixed cost (per year)", 4000),
    ("Exchanger area cost (per m² and year)", 400),
    ("Exchanger area exponent", 0.8),
)


def template_csv() -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(row + (None,) * (len(_HEADER) - len(row)) for row in _ROWS)
    # Without the byte-order mark, Excel garbles the degree signs.
    return text.getvalue().encode("utf-8-sig")


def template_xlsx() -> bytes:
    from openpyxl import Workbook
    from openpyxl.styles import Font

    book = Workbook()
    sheet = book.worksheets[0]
    sheet.title, sheet.freeze_panes = "Streams", "A2"
    for row in _ROWS:
        sheet.append(row)
    for cell in sheet[1]:
        cell.font = Font(bold=True)
        sheet.column_dimensions[cell.column_letter].width = 38 if cell.column == 1 else max(14, len(cell.value) + 3)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()
