"""Read text and CSV files as editors and spreadsheets save them. Uses the standard library only."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path
from typing import NamedTuple


class TextFileError(ValueError):
    """The message gives the cause; the caller puts the file's name before it."""


class Text(NamedTuple):
    """A file's content with `\\n` line ends. `guessed` means that nothing in the file confirms its code page."""

    content: str
    encoding: str
    guessed: bool


class Row(NamedTuple):
    """The trimmed cells of a row, and the number of the line on which it starts."""

    line: int
    cells: list[str]


# UTF-32 comes first because its mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# A degree sign tells the code pages of Excel's "MS-DOS" and "Macintosh" formats from that of Windows.
_DEGREE_SIGNS = ((rb"\xb0[CF]\b", "cp1252"), (rb"\xf8[CF]\b", "cp850"), (rb"\xa1[CF]\b", "mac-roman"))
# As in ΔT or ΔH, which a Western code page would show as ÄT or ÄH.
_GREEK_DELTA = (rb"(?<![A-Za-z])\xc4[TH](?![A-Z])", "cp1253")
_SEPARATORS = ("\t", ";", ",", "|", " ")
_SAMPLE_CHARACTERS = 20_000
_PADDING = " \t\n\u00a0\u202f\u2009\u3000\u200b\ufeff"


def read_bytes(path: str | Path, max_bytes: int) -> bytes:
    try:
        with open(path, "rb") as file:
            too_large = Path(path).stat().st_size > max_bytes
            # A pipe has no size, so the read is limited too.
            data = b"" if too_large else file.read(max_bytes + 1)
    except OSError as error:
        raise TextFileError(f"cannot be read: {error.strerror or error}") from None
    if too_large or len(data) > max_bytes:
        raise TextFileError(f"is larger than the limit of {max_bytes / 1e6:g} MB")
    return data


def read_text(path: str | Path, max_bytes: int, encoding: str | None = None) -> Text:
    """Decode by byte-order mark, else `encoding`, else as UTF-16 or UTF-8 if it fits, else a Western code page."""
    data = read_bytes(path, max_bytes)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"%PDF")):
        raise TextFileError("is not a text file, but a workbook, document or archive")
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    known = marked or encoding or _unmarked_unicode(data)
    encoding = known or _code_page(data)
    try:
        content = data.decode(encoding)
    except LookupError:
        raise TextFileError(f"there is no encoding named {encoding}; try utf-8, cp1252 or cp1251") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise TextFileError(f"line {line}: is not valid {encoding} text; save the file again as UTF-8") from None
    # DOS programs end a file with Ctrl-Z.
    content = content.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in content:
        raise TextFileError("is not a text file")
    return Text(re.sub(r"\r+\n|\r", "\n", content), encoding, guessed=not known)


def _unmarked_unicode(data: bytes) -> str | None:
    start = data[:2000]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8" if _decodes(data, "utf-8") else None


def _code_page(data: bytes) -> str:
    hinted = [name for pattern, name in (_GREEK_DELTA, *_DEGREE_SIGNS) if re.search(pattern, data)]
    return next(name for name in (*hinted, "cp1252", "cp850") if _decodes(data, name))


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def split_rows(content: str, separator: str | None = None) -> tuple[list[Row], str]:
    """The rows that are not blank, and the separator: as given, as a `sep=` line says, or as detected.

    A space stands for any run of white space.
    """
    if declared := re.match(r'"?sep=(.)"?[,;\t ]*(?=\n)', content, re.IGNORECASE):
        content, separator = content[declared.end() :], separator or declared[1]
    separator = separator or max(_SEPARATORS, key=lambda one: _separator_score(content[:_SAMPLE_CHARACTERS], one))
    return list(_rows(content, separator, strict=True)), separator


def _separator_score(sample: str, separator: str) -> tuple[int, int]:
    """Score a separator: by the cells that are numbers, and then by how few others hold digits."""
    tabbed = 0
    if separator == " ":
        # In a line that has another separator, spaces are part of its cells.
        sample = re.sub(r"(?m)^.*(?:[;|]|[^\d\n],|,[^\d\n]).*$", "", sample)
        sample, tabbed = re.subn(r"(?m)^(?=.*\t).*(?:[^\W\d] \S|\S [^\W\d]).*$", "", sample)
    cells = [cell for row in _rows(sample, separator, strict=False) for cell in row.cells]
    with_digits = [cell for cell in cells if re.search(r"\d", cell)]
    if numbers := sum(1 for cell in with_digits if _readings(cell)):
        return numbers, -len(sample) if tabbed else numbers - len(with_digits)
    return 0, 0 if separator == " " else len(cells)


def _rows(content: str, separator: str, *, strict: bool) -> Iterator[Row]:
    if separator == " ":
        content = re.sub(r"(?m)^ | $", "", re.sub(r"[ \t]+", " ", content))
    reader = csv.reader(io.StringIO(content + "\n\0"), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            # The sentinel is a row of its own, unless an open quote has swallowed it.
            if cells and cells[-1].endswith("\0"):
                if strict and cells != ["\0"]:
                    raise csv.Error
                return
            trimmed = [cell.strip(_PADDING) for cell in cells]
            if any(trimmed):
                yield Row(line, trimmed)
            line = reader.line_num + 1
    except csv.Error:
        if strict:
            raise TextFileError(f"line {line}: a quote is never closed, or a cell is far too long") from None


def _number_pattern(mark: str, grouper: str) -> re.Pattern[str]:
    # Groups of two before the last group are the Indian style.
    groupers = f"[{grouper} '’\u00a0\u202f\u2009]"
    grouped = rf"[1-9]\d{{0,2}}(?:{groupers}\d{{3}})+|[1-9]\d?(?:{groupers}\d\d)+{groupers}\d{{3}}"
    return re.compile(rf"[+-]?(?:(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?|(?:{grouped})(?:[{mark}]\d*)?)")


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_GROUPERS = {mark: str.maketrans(mark, ".", other + " '’\u00a0\u202f\u2009") for mark, other in (".,", ",.")}
_LOOKALIKES = str.maketrans("−–－．", "---.")
_NOT_FINITE = re.compile(r"[+-]?(?:nan|inf|infinity)", re.IGNORECASE)


def _readings(cell: str) -> dict[str, float]:
    """What a cell is worth under each decimal mark with which it is a number."""
    cell = cell.translate(_LOOKALIKES).removeprefix("'")
    if _NOT_FINITE.fullmatch(cell):
        return {".": float(cell), ",": float(cell)}
    return {mark: float(cell.translate(_GROUPERS[mark])) for mark in ".," if _NUMBER[mark].fullmatch(cell)}


class NumberReader:
    """Turns a table's cells into numbers, with decimal points or commas and with thousands separators.

    A cell such as `1,234` follows `decimal` if that is given, and else the other `cells` of its table.
    """

    def __init__(self, cells: Iterable[str], separator: str, decimal: str | None = None) -> None:
        if decimal not in (None, ".", ","):
            raise TextFileError(f"the decimal mark must be . or , but is {decimal!r}")
        self._cells, self._separator, self._given = cells, separator, decimal

    def __call__(self, cell: str) -> float | None:
        """The value, which may be NaN or infinite, or None for text. Raises TextFileError if it is ambiguous."""
        if cell.isdecimal():
            return float(cell)
        readings = _readings(cell)
        if len(readings) < 2 or not ("." in cell or "," in cell or "．" in cell):
            return next(iter(readings.values()), None)
        if self._decimal is None:
            low, high = sorted(readings.values(), key=abs)
            raise TextFileError(f"{cell} could mean {low:g} or {high:g}: give the decimal mark with --decimal . or ,")
        return readings[self._decimal]

    @cached_property
    def _decimal(self) -> str | None:
        if self._given:
            return self._given
        numbers = [(cell, readings) for cell in set(self._cells) if (readings := _readings(cell))]
        proven = {mark for _, readings in numbers if len(readings) == 1 for mark in readings}
        if proven:
            return proven.pop() if len(proven) == 1 else None
        if any("," in cell for cell, _ in numbers):
            return None
        # Programs that group thousands with points do not separate with commas, and leave small numbers bare.
        return "." if self._separator in ", " or all("." in cell for cell, _ in numbers) else None
