"""The number or range that a cell holds as it is written, before any unit is applied."""

import math
import re

from henmodel.inputs.tables.options import TableError
from henmodel.inputs.tables.records import TableRow
from henmodel.plant.validation import label_of
from pwlfit.textfiles import TextFileError

_RANGE = re.compile(r"\[(.+?)(?:;|, )(.+)\]|\[([^,]+),([^,]+)\]|(.+?)(?:\.{2,3}|…| to )(.+)|(.*\d) ?[-–] ?(\d.*)")
_WITH_UNIT = re.compile(r"(?P<before>[$€£¥₹]?)\s*(?P<number>(?:[\d\s.,;…'’+−–\[-]|to|[eE])*\d\]?)\s*(?P<after>.*)")

Value = tuple[float, float]


def numbers_in(record: TableRow, key: str) -> tuple[Value, str]:
    """A cell's numbers as they stand, and its own unit."""
    text = record.text(key)
    try:
        ends, unit = _split(record, _without_bound(text) if key == "max_duty" else text)
    except TextFileError as error:
        raise TableError(f"{cell_place(record, key)}: {error}") from None
    if ends is None or not all(map(math.isfinite, ends)):
        raise TableError(f"{cell_place(record, key)}: {not_a_number(text)}")
    return ends, unit


def single_number(record: TableRow, key: str, ends: Value) -> float:
    if ends[0] != ends[1]:
        raise TableError(f"{cell_place(record, key)}: {record.text(key)} is a range, but {key} must be one number")
    return ends[0]


def _split(record: TableRow, text: str) -> tuple[Value | None, str]:
    """The numbers in a cell, and the unit that follows them or the currency before them."""
    if (number := record.sheet.number(text)) is not None:
        return (number, number), ""
    parts = _WITH_UNIT.fullmatch(text) if len(text) < 100 else None
    if not parts:
        return None, ""
    unit = (parts["before"] + parts["after"]).strip()
    if (number := record.sheet.number(parts["number"])) is not None:
        return (number, number), unit
    span = _RANGE.fullmatch(parts["number"])
    low, high = (record.sheet.number(end.strip()) for end in span.groups() if end) if span else (None, None)
    return (None if low is None or high is None else (low, high)), unit


def cell_place(record: TableRow, key: str) -> str:
    column, name = record.columns[key], label_of(record.text("name"))[:60]
    about = " of ".join(filter(None, (column.heading or key, name)))
    return f"{record.sheet.place(record.row.line, column.index)} ({about})"


def not_a_number(text: str) -> str:
    if text.startswith("="):
        return f"the formula {text[:60]} has no saved result: open the file in a spreadsheet program and save it"
    if re.fullmatch(r"\d{4}-\d\d-\d\d.*|\d\d?[-. ]+[A-Za-z]{3}", text):
        return f"{text} is a date; the spreadsheet may have made it from a number or a range"
    return f"{label_of(text)[:60]} is not a finite number"


def _without_bound(text: str) -> str:
    bound = re.match(r"(?i)(?:<=?|≤|max\.?|up to)\s*", text)
    return text[bound.end() :] if bound else text
