"""The words that stream tables use for their columns, settings and kinds of stream."""

import re
import unicodedata
from functools import cache, lru_cache
from typing import NamedTuple

from henmodel.inputs.tables.units import is_unit

_T = "(?:t|temp|temperature|temperatur)"
_IN = "(?:supply|sup|in|inlet|source|start|initial|from|entry|ein|eintritts?)"
_OUT = "(?:target|targ|tar|out|outlet|end|final|to|exit|aus|austritts?|ziel)"

# Patterns match a heading's letters and digits. Of two columns with one key, the earlier pattern wins.
STREAM_COLUMNS = (
    ("name", "(?:stream|utility)?name"),
    ("name", "(?:process|hot|cold)?streams?|(?:hot|cold)?utilit(?:y|ies)|strom"),
    ("name", "(?:stream)?description|bezeichnung"),
    ("name", "(?:stream)?(?:label|tag|id)"),
    ("name", "(?:stream)?(?:number|no|nr)"),
    ("type", "(?:stream|utility)?(?:type|kind)|hot(?:or)?cold|hc|typ"),
    ("type", "designation|category|side"),
    ("t_in", f"{_T}?{_IN}|{_IN}{_T}|ts|t1"),
    ("t_out", f"{_T}?{_OUT}|{_OUT}{_T}|tt|t2"),
    ("flow_capacity", "(?:m|mdot|f|w)cp|flow(?:heat)?capacity(?:rate)?|(?:heat)?capacity(?:flow|rate|flowrate)"),
    ("flow_capacity", "cp|heatcapacity"),
    ("flow_capacity", "f|fc|mc"),
    ("duty", "(?:heat)?(?:duty|load)|heat(?:flow)?|q|qdot|(?:d|delta)h|enthalpy(?:change|flow)?|power"),
    ("mass_flow", "mass(?:flow|flowrate|rate)|flow(?:rate)?|m|mdot"),
    ("specific_heat", "specificheat(?:capacity)?"),
    ("h", "htc|(?:film|filmheattransfer|heattransfer)(?:coefficient|coeff|coef)|alpha"),
    ("h", "h"),
    ("price", "(?:stream|utility|unit|annual)?(?:price|cost)|preis"),
    ("flow_price", "(?:flow|pumping)(?:price|cost)"),
)
_EXCHANGER = "(?:hx|hex|exchanger)?"
COST_COLUMNS = (
    ("fixed", f"{_EXCHANGER}fixed(?:cost|charge)?|(?:hx|hex|exchanger)unitcost"),
    ("area", f"{_EXCHANGER}area(?:cost|(?:cost)?(?:coefficient|coeff|factor))"),
    ("exponent", f"{_EXCHANGER}(?:area)?(?:cost)?exponent|aexp"),
)
SETTINGS = (
    ("min_approach", f"(?:d|delta)tmin|min(?:imum)?(?:{_T}?approach{_T}?|{_T}difference|(?:d|delta)t)|emat"),
    ("stages", "(?:numberof)?stages"),
    *COST_COLUMNS,
)
TEXT_KEYS = ("name", "type")

_GREEK = str.maketrans({"δ": "delta", "∆": "delta", "α": "alpha"})
_PLACEHOLDERS = ("", "-", "--", "–", "—", "n/a", "na", "#n/a", "none", "null", "[-]", "(-)")

Vocabulary = tuple[tuple[str, str], ...]


class Heading(NamedTuple):
    """`rank` is lower for a surer name. `unit` is the rest of the heading, which may or may not be a unit."""

    key: str
    rank: int
    unit: str


class Kind(NamedTuple):
    """None where the words leave it open."""

    hot: bool | None = None
    utility: bool | None = None


def squash(text: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", text).lower().translate(_GREEK))


def is_blank(cell: str) -> bool:
    return cell.lower() in _PLACEHOLDERS


def is_total(cell: str) -> bool:
    return bool(re.fullmatch(r"total\w*|\w*total|(?:sum|summe|average|mean|net)(?:hot|cold|duty)?", squash(cell)))


def is_heading_word(text: str) -> bool:
    """Whether a cell under a heading repeats or continues it, and so is no unit."""
    words = "temp|temperature|capacity|coefficient|coeff|rate|flowrate|unitcost|optional"
    return bool(re.fullmatch(words, squash(text)) or _match(text, STREAM_COLUMNS + COST_COLUMNS))


@lru_cache(maxsize=4096)
def read_heading(text: str, vocabulary: Vocabulary) -> Heading | None:
    """Understand `Supply temp`, `CP [kW/K]`, `T_in / °C`, `Duty in MW` or `Supply temperature, Ts (K)`."""
    if len(text) > 100 or not _any_of(vocabulary).match(squash(text)):
        return None
    if (whole := _match(text, vocabulary)) and not re.search(r"[(\[°]", text):
        return whole
    cuts = [gap.start() for gap in re.finditer(r"[\s,/_(\[°]", text)]
    for cut in reversed(cuts):
        rest = text[cut:].lstrip(" \n,/_")
        inside_brackets = re.search(r"[(\[][^)\]]*$", text[:cut])
        if not inside_brackets and (heading := _match(text[:cut], vocabulary)):
            # A symbol may stand between the name and the unit.
            symbol = re.match(r"[(\[]?(\w+)[)\]]?[\s,/]*", rest)
            after = rest[symbol.end() :] if symbol and _match(symbol[1], vocabulary) else rest
            if after.startswith(("(", "[")) or not is_unit(rest):
                rest = after
            if not rest or rest[0] in "([°" or is_unit(rest):
                return heading._replace(unit=unbracketed(rest))
    return whole


def unbracketed(text: str) -> str:
    text = text.strip()
    return text[1:-1].strip() if text[:1] + text[-1:] in ("()", "[]") else text


def _match(text: str, vocabulary: Vocabulary) -> Heading | None:
    found = _any_of(vocabulary).fullmatch(squash(text))
    return Heading(vocabulary[found.lastindex - 1][0], found.lastindex, "") if found and found.lastindex else None


@cache
def _any_of(vocabulary: Vocabulary) -> re.Pattern[str]:
    return re.compile("|".join(f"({pattern})" for _, pattern in vocabulary))


def read_kind(text: str) -> Kind | None:
    """Understand `Hot`, `C`, `cold utility`, `HU`, `Utilities` or `Process streams`."""
    letters = re.sub(r"streams?|data|table", "", squash(text))
    words = re.fullmatch(r"(process|utility)?(hot|h|cold|c)?(process|utility|utilities|util|u)?", letters)
    if not letters or not words:
        return None
    role = words[1] or words[3]
    return Kind(words[2][0] == "h" if words[2] else None, role != "process" if role else None)
