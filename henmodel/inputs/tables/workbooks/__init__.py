"""Read the cells of an xlsx, xlsm, xlsb, xls or ods workbook.

Each format's reader hands on filled cells one at a time. None builds a sheet's rectangle or trusts the size that the
file records for it, so a cell in a far corner costs no more than any other.
"""

import io
import zipfile

from henmodel.inputs.tables.options import TableError, TableOptions
from henmodel.inputs.tables.workbooks import ods, xls, xlsb, xlsx
from henmodel.inputs.tables.workbooks.cells import (
    Cell,
    ErrorValue,
    Merge,
    ShownNumber,
    StoredNumber,
    StruckOut,
    Uncalculated,
    Worksheet,
)

__all__ = [
    "Cell",
    "ErrorValue",
    "Merge",
    "ShownNumber",
    "StoredNumber",
    "StruckOut",
    "Uncalculated",
    "Worksheet",
    "is_workbook",
    "worksheets",
]

MAX_UNPACKED_BYTES = 100_000_000

_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_READER_BY_PART = {"workbook.xml": xlsx, "workbook.bin": xlsb, "content.xml": ods}


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _COMPOUND_FILE))


def worksheets(data: bytes, options: TableOptions, notes: list[str]) -> list[Worksheet]:
    """The sheets to read. Their cells are read on demand, so a damaged file can fail while they are."""
    return _chosen(xls.worksheets(data) if data.startswith(_COMPOUND_FILE) else _unpacked(data), options, notes)


def _unpacked(data: bytes) -> list[Worksheet]:
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise TableError(
            f"unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**6} MB: "
            "copy the stream table to a workbook of its own"
        )
    for part, reader in _READER_BY_PART.items():
        # A chart inside an ods file has a content.xml too, in a folder.
        if index := min((name for name in archive.namelist() if name.endswith(part)), key=len, default=None):
            return reader.worksheets(data, index)
    raise TableError("is not an xlsx, xlsb, xls or ods workbook: save it as one of these, or as CSV")


def _chosen(sheets: list[Worksheet], options: TableOptions, notes: list[str]) -> list[Worksheet]:
    by_name = {sheet.name.strip().lower(): sheet for sheet in sheets}
    for name in options.sheet:
        if name.strip().lower() not in by_name:
            raise TableError(f"has no sheet named {name}; its sheets are {', '.join(sheet.name for sheet in sheets)}")
    chosen = [by_name[name] for name in dict.fromkeys(name.strip().lower() for name in options.sheet)]
    reason = "not chosen" if chosen else "hidden"
    chosen = chosen or [sheet for sheet in sheets if sheet.visible]
    notes += [f"ignored sheet {sheet.name} ({reason})" for sheet in sheets if sheet not in chosen]
    return chosen
