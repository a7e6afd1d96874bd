"""What the readers of all formats hand on: each cell as text, of a class that tells what it was."""

import re
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import NamedTuple

from henmodel.inputs.tables.units import quantities_measured_in

# The parts of a number format that are shown as they stand: in quotes, or after a backslash.
_LITERAL = re.compile(r'"([^"]*)"|\\(.)')
_COLOUR_OR_PADDING = re.compile(r"\[[^\]]*\]|[_*].")


class StoredNumber(str):
    """A workbook's number, whose point is a decimal point whatever the text cells use."""


class StruckOut(StoredNumber):
    """A number with a line through it."""


class ShownNumber(str):
    """A workbook's number with what its format adds to its meaning, as in `0.5%` or `2.5 MW`."""


class Uncalculated(str):
    """A formula whose result the workbook does not hold."""


class ErrorValue(Uncalculated):
    """A formula that failed, as `#REF!` or `#N/A`."""


class Cell(NamedTuple):
    """Lines count from 1, and columns from 0."""

    line: int
    column: int
    text: str


class Merge(NamedTuple):
    """The row numbers and column indices of a merged cell."""

    lines: range
    columns: range


class Worksheet(NamedTuple):
    """`read` gives the cells, and adds the merged ones to the list that it is given."""

    name: str
    visible: bool
    read: Callable[[list[Merge]], Iterable[Cell]]


def number_text(value: float, suffix: str = "", *, scaled: bool = False) -> str:
    """A number and what is shown after it. If it is `scaled` without a word, either size may be the one meant."""
    digits = f"{value:.15g}"
    if scaled and not suffix:
        suffix = "(shown in thousands or millions)"
    elif scaled or not (suffix == "%" or _is_physical_unit(suffix)):
        return StoredNumber(digits)
    # As text, 1.234 might be taken for a thousand and more. With a fourth decimal it cannot be.
    digits = re.sub(r"\.\d{3}$", r"\g<0>0", digits)
    return ShownNumber(f"{digits}%" if suffix == "%" else f"{digits} {suffix}")


def formatted_text(value: float, number_format: str) -> str:
    """A number under one of Excel's formats, such as `0.0%` or `0.0 "MW"`."""
    from openpyxl.utils.datetime import from_excel

    is_date, codes, suffix = _parts(number_format)
    if is_date:
        try:
            return str(from_excel(value))
        except (OverflowError, ValueError):
            return ErrorValue("#VALUE!")
    if "%" in codes:
        return number_text(100 * value, "%")
    return number_text(value, suffix, scaled=bool(re.search(r"[0#?],+(?![,0#?])", codes)))


@lru_cache(maxsize=1024)
def _parts(number_format: str) -> tuple[bool, str, str]:
    """Whether a format shows a date; its codes for a positive number; and the text that it puts after the digits."""
    from openpyxl.styles.numbers import is_date_format

    positive = number_format.split(";")[0]
    codes = _COLOUR_OR_PADDING.sub("", _LITERAL.sub("", positive))
    ending = re.search(r'[0#?]((?:"[^"]*"|\\.|[^0#?"\\])*)$', _COLOUR_OR_PADDING.sub("", positive))
    return is_date_format(codes), codes, _LITERAL.sub(r"\1\2", ending[1]).strip(" ,.") if ending else ""


@lru_cache(maxsize=1024)
def _is_physical_unit(suffix: str) -> bool:
    """A bare currency is how a sheet shows any money, and says nothing of what it is paid for."""
    quantities = quantities_measured_in(suffix)
    return bool(quantities) and "fixed" not in quantities
