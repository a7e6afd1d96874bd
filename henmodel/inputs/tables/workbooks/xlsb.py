"""Read Excel's binary workbooks, whose records are laid down in Microsoft's specification [MS-XLSB].

The libraries for them lose what matters here: they read an error as an empty cell or skip text that is stored in its
cell, drop number formats, and allocate by the size of the sheet.
"""

import io
import posixpath
import struct
import zipfile
from collections.abc import Iterator
from enum import IntEnum
from typing import Any
from xml.etree import ElementTree

from henmodel.inputs.tables.workbooks.cells import Cell, Merge, Worksheet, formatted_text
from henmodel.inputs.tables.workbooks.xls import error_value


class _Brt(IntEnum):
    """The types of record that are read."""

    ROW = 0
    BLANK = 1
    SHORT_NUMBER = 2
    ERROR = 3
    BOOLEAN = 4
    NUMBER = 5
    TEXT = 6
    SHARED_TEXT = 7
    FORMULA_TEXT = 8
    FORMULA_NUMBER = 9
    FORMULA_BOOLEAN = 10
    FORMULA_ERROR = 11
    SHARED_TEXT_ITEM = 19
    NUMBER_FORMAT = 44
    STYLE = 47
    RICH_TEXT = 62
    END_OF_CELLS = 146
    SHEET = 156
    MERGE = 176
    CELL_STYLES = 617


# Types 12 to 18 are types 1 to 7 for the cell after the last one, without a column number.
_NEXT_CELL = range(12, 19)


class _Fields(io.BytesIO):
    """The body of a record, read from left to right."""

    def take(self, code: str) -> Any:
        return struct.unpack(f"<{code}", self.read(struct.calcsize(f"<{code}")))[0]

    def text(self, skip: int = 0) -> str:
        self.read(skip)
        length = self.take("i")
        return self.read(2 * max(length, 0)).decode("utf-16-le", "replace")

    def short_number(self) -> float:
        """30 bits of an integer or of a double. The two lowest bits say which, and whether it counts hundredths."""
        bits = self.take("i")
        number = bits >> 2 if bits & 2 else struct.unpack("<d", struct.pack("<ii", 0, bits & ~3))[0]
        return number / 100 if bits & 1 else number


def worksheets(data: bytes, index: str) -> list[Worksheet]:
    archive = zipfile.ZipFile(io.BytesIO(data))
    folder, name = posixpath.split(index)
    parts: dict[str, dict[str, str]] = {"worksheet": {}, "sharedStrings": {}, "styles": {}}
    for link in ElementTree.fromstring(archive.read(posixpath.join(folder, "_rels", f"{name}.rels"))):
        path = posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/")
        parts.get(posixpath.basename(link.attrib["Type"]), {})[link.attrib["Id"]] = path
    shared, styles = (b"".join(map(archive.read, parts[kind].values())) for kind in ("sharedStrings", "styles"))
    texts = [fields.text(skip=1) for kind, fields in _records(shared) if kind == _Brt.SHARED_TEXT_ITEM]
    formats = _number_formats(styles)

    def worksheet(title: str, path: str, *, visible: bool) -> Worksheet:
        return Worksheet(title, visible, lambda merges: _cells(archive.read(path), texts, formats, merges))

    sheets = []
    for kind, fields in _records(archive.read(index)):
        if kind == _Brt.SHEET:
            hidden, link_id, title = fields.take("I"), fields.text(skip=4), fields.text()
            if link_id in parts["worksheet"]:
                sheets.append(worksheet(title, parts["worksheet"][link_id], visible=not hidden))
    return sheets


def _records(part: bytes) -> Iterator[tuple[int, _Fields]]:
    stream = _Fields(part)
    while stream.tell() < len(part):
        kind, size = _seven_bits_a_byte(stream), _seven_bits_a_byte(stream)
        yield kind, _Fields(stream.take(f"{size}s"))


def _seven_bits_a_byte(stream: _Fields) -> int:
    number = 0
    for shift in (0, 7, 14, 21):
        byte = stream.take("B")
        number |= (byte & 0x7F) << shift
        if byte < 0x80:
            break
    return number


def _number_formats(styles: bytes) -> dict[int, str]:
    """The number format of each style that a cell can have."""
    from openpyxl.styles.numbers import BUILTIN_FORMATS

    known = dict(BUILTIN_FORMATS)
    formats: dict[int, str] = {}
    for kind, fields in _records(styles):
        if kind == _Brt.NUMBER_FORMAT:
            number = fields.take("H")
            known[number] = fields.text()
        elif kind == _Brt.CELL_STYLES:
            formats = {}  # Those so far were named styles.
        elif kind == _Brt.STYLE:
            formats[len(formats)] = known.get(fields.take("2xH"), "")
    return formats


def _cells(part: bytes, texts: list[str], formats: dict[int, str], merges: list[Merge]) -> Iterator[Cell]:
    line, column, complete = 1, -1, False
    for kind, fields in _records(part):
        if kind == _Brt.ROW:
            line, column = fields.take("I") + 1, -1
        elif _Brt.BLANK <= kind < _NEXT_CELL.stop or kind == _Brt.RICH_TEXT:
            if kind in _NEXT_CELL:
                kind, column = kind - _NEXT_CELL.start + _Brt.BLANK, column + 1
            else:
                column = fields.take("I")
            number_format = formats.get(fields.take("I") & 0xFFFFFF, "")
            yield Cell(line, column, _text(kind, fields, texts, number_format))
        elif kind == _Brt.MERGE:
            top, foot, left, right = (fields.take("I") for _ in range(4))
            merges.append(Merge(range(top + 1, foot + 2), range(left, right + 1)))
        complete |= kind == _Brt.END_OF_CELLS
    if not complete:
        raise EOFError("a sheet ends before its last cell")


def _text(kind: int, fields: _Fields, texts: list[str], number_format: str) -> str:
    match kind:
        case _Brt.NUMBER | _Brt.FORMULA_NUMBER:
            return formatted_text(fields.take("d"), number_format)
        case _Brt.SHORT_NUMBER:
            return formatted_text(fields.short_number(), number_format)
        case _Brt.ERROR | _Brt.FORMULA_ERROR:
            return error_value(fields.take("B"))
        case _Brt.BOOLEAN | _Brt.FORMULA_BOOLEAN:
            return str(fields.take("?"))
        case _Brt.TEXT | _Brt.FORMULA_TEXT:
            return fields.text().strip()
        case _Brt.RICH_TEXT:
            return fields.text(skip=1).strip()
        case _Brt.SHARED_TEXT:
            return texts[fields.take("I")].strip()
    return ""
