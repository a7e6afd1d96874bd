"""Read OpenDocument spreadsheets, without unfolding the empty rows and cells that they store as a count."""

import io
import re
import zipfile
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple
from xml.etree.ElementTree import Element, iterparse

from henmodel.inputs.tables.options import TableError
from henmodel.inputs.tables.workbooks.cells import Cell, ErrorValue, Merge, Uncalculated, Worksheet, number_text

_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "style", "table", "text")
)
_LIBREOFFICE_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
# Some programs store an error as the number 0, and only what is shown tells. That is in the user's language.
_SHOWN_ERROR = re.compile(r"#[^\W\d][\w/]*[!?]?|[^\W\d]+: ?5\d\d")
_SPACING = {f"{_TEXT}s": " ", f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}


class _Repeated(NamedTuple):
    """Cells with the same text. Each is merged over `height` rows and `width` columns."""

    columns: range
    text: str
    height: int
    width: int


_Rows = list[tuple[range, list[_Repeated]]]


def worksheets(data: bytes, index: str) -> list[Worksheet]:
    archive = zipfile.ZipFile(io.BytesIO(data))
    if any(name.endswith("manifest.xml") and b"encryption-data" in archive.read(name) for name in archive.namelist()):
        raise TableError("has a password: save it without one")
    sheets, hidden_styles = [], set()
    rows: _Rows = []
    line, depth = 1, 0
    for event, element in iterparse(archive.open(index), events=("start", "end")):
        if element.tag == f"{_TABLE}table":
            depth += 1 if event == "start" else -1
        if event == "start":
            continue
        if element.tag == f"{_STYLE}style" and any(part.get(f"{_TABLE}display") == "false" for part in element):
            hidden_styles.add(element.get(f"{_STYLE}name"))
        elif element.tag == f"{_TABLE}table-row" and depth == 1:
            lines = range(line, line + _count(element, "rows-repeated"))
            if filled := _filled_cells(element):
                rows.append((lines, filled))
            line = lines.stop
            element.clear()
        elif element.tag == f"{_TABLE}table" and depth == 0:
            # A table without a name holds the values of a link to another file.
            if name := element.get(f"{_TABLE}name"):
                visible = element.get(f"{_TABLE}style-name") not in hidden_styles
                sheets.append(Worksheet(name, visible, partial(_cells, rows)))
            rows, line = [], 1
    return sheets


def _cells(rows: _Rows, merges: list[Merge]) -> Iterator[Cell]:
    for lines, filled in rows:
        for line in lines:
            for columns, text, height, width in filled:
                for column in columns:
                    if height * width > 1:
                        merges.append(Merge(range(line, line + height), range(column, column + width)))
                    yield Cell(line, column, text)


def _count(element: Element, what: str) -> int:
    count = int(element.get(f"{_TABLE}number-{what}", 1))
    if count < 1:
        raise ValueError(f"it has {count} {what.replace('-', ' ')}")
    return count


def _filled_cells(row: Element) -> list[_Repeated]:
    filled, column = [], 0
    for cell in row:
        if cell.tag in (f"{_TABLE}table-cell", f"{_TABLE}covered-table-cell"):
            columns = range(column, column + _count(cell, "columns-repeated"))
            if text := _text(cell):
                filled.append(_Repeated(columns, text, _count(cell, "rows-spanned"), _count(cell, "columns-spanned")))
            column = columns.stop
    return filled


def _text(cell: Element) -> str:
    # A comment's paragraphs lie deeper, and are not found.
    paragraphs = cell.findall(f"{_TEXT}p")
    shown = "\n".join(map(_words, paragraphs)).strip()
    kind, formula = cell.get(f"{_OFFICE}value-type"), cell.get(f"{_TABLE}formula")
    if "error" in (kind, cell.get(_LIBREOFFICE_TYPE)) or (formula and _SHOWN_ERROR.fullmatch(shown)):
        return ErrorValue("#" + (shown.removeprefix("#") or "ERROR!"))
    if formula and not kind and not paragraphs:
        return Uncalculated("=" + formula.partition("=")[2])
    if kind == "percentage":
        return number_text(100 * float(cell.attrib[f"{_OFFICE}value"]), "%")
    if kind in ("float", "currency"):
        return _number(float(cell.attrib[f"{_OFFICE}value"]), shown)
    if kind == "boolean":
        return cell.attrib[f"{_OFFICE}boolean-value"].title()
    stored = (cell.get(f"{_OFFICE}{name}-value") for name in ("string", "date", "time"))
    return next(filter(None, stored), shown).strip()


def _words(element: Element) -> str:
    inner = (_SPACING.get(part.tag, "") + _words(part) + (part.tail or "") for part in element)
    return (element.text or "") + "".join(inner)


def _number(value: float, shown: str) -> str:
    """What the format does to a number is seen from how it is shown."""
    parts = re.fullmatch(r"\D*(?P<digits>\d(?:[\d\s.,'’]*\d)?)(?P<power>[eE][-+]?\d+)?(?P<suffix>.*)", shown)
    if not parts:
        return number_text(value)
    # The last mark may be a decimal mark, or one more that groups thousands.
    groups = re.split(r"\D+", parts["digits"])
    sizes = float("".join(groups)), float("".join(groups[:-1]) + "." + groups[-1])
    scaled = abs(value) >= 1000 and not parts["power"] and not any(0.5 < size / abs(value) < 2 for size in sizes)
    return number_text(value, parts["suffix"].strip(), scaled=scaled)
