"""Units as people type them in headings (`kW/m2-K`, `Btu/(h °F)`), converted to those of a case file."""

import re
import unicodedata
from collections import Counter
from functools import lru_cache
from typing import Any, NamedTuple

_BTU, _CALORIE = 1.05505585262, 4.1868e-3

# Each symbol's size in kJ, s, K, m and kg. Costs are annual, so a year has no dimension.
_DIMENSIONS: list[tuple[dict[str, int], dict[str, float]]] = [
    ({"energy": 1, "time": -1}, {"w": 1e-3, "kw": 1, "mw": 1e3, "gw": 1e6}),
    ({"energy": 1}, {"j": 1e-3, "kj": 1, "mj": 1e3, "gj": 1e6, "kwh": 3600, "mwh": 3.6e6, "gwh": 3.6e9}),
    ({"energy": 1}, {"kcal": 1e3 * _CALORIE, "mcal": 1e6 * _CALORIE, "gcal": 1e9 * _CALORIE}),
    ({"energy": 1}, {"btu": _BTU, "kbtu": 1e3 * _BTU, "mmbtu": 1e6 * _BTU, "therm": 1e5 * _BTU}),
    ({"time": 1}, {"s": 1, "sec": 1, "min": 60, "h": 3600, "hr": 3600, "day": 86400}),
    ({"temperature": 1}, {"k": 1, "c": 1, "f": 5 / 9, "r": 5 / 9}),
    ({"length": 1}, {"m": 1, "ft": 0.3048}),
    ({"mass": 1}, {"gram": 1e-3, "kg": 1, "t": 1000, "lb": 0.45359237}),
    ({}, dict.fromkeys(("y", "yr", "a", "year", "annum"), 1)),
]
_SYMBOLS = {symbol: (size, dimension) for dimension, sizes in _DIMENSIONS for symbol, size in sizes.items()}
_TOKEN = re.compile(f"({'|'.join(sorted(_SYMBOLS, key=len, reverse=True))})(-?[12])?")
_CURRENCY = re.compile(
    r"(?<![a-z])([km]?)((?:us|nz|au|ca)?\$|[€£¥₹]|(?:usd|eur|gbp|chf|nzd|aud|cad|cny|jpy|inr|sek|nok|dkk|money)\b)"
)
# Units written out, and the tags that say what is measured.
_SPELLINGS: dict[str, Any] = {
    r"(?<![a-z])([km]wh?)[ _]?(?:th|t)\b": r"\1",
    r"co2(?:-?eq?)?": " ",
    r"\b(celsius|centigrade|kelvin|fahrenheit|rankine)\b": lambda word: word[0][0],
    r"\bkilo(?=watt|joule)": "k",
    r"\bmega(?=watt|joule)": "m",
    r"\bgiga(?=watt|joule)": "g",
    r"(w)atts?|(j)oules?|(h)(?:ours?|rs)|(s)econds?|(min)utes?|(t)onnes?|(y)ears|(lb)[sm]": lambda word: word[
        word.lastindex
    ],
    r"\bg\b": "gram",
    r"\bsq\.? ?(m|ft)": r"\g<1>2",
    r"\bp\.a\.": "/a",
    r"\beuros?\b": "€",
    r"\bdollars?\b": "$",
    r"\*\*": "",
}
_ZERO_IN_CELSIUS = {"c": 0.0, "k": -273.15, "f": -160 / 9, "r": -273.15}

# The unit of each quantity in a case file, and a second one for messages.
STANDARD = {
    "temperature": ("°C", "K"),
    "min_approach": ("K", "°F"),
    "approach_contribution": ("K", "°F"),
    "hours": ("h/y", "day/y"),
    "latent_heat": ("kJ/kg", "Btu/lb"),
    "fouling": ("m2K/kW", "m2K/W"),
    "emissions": ("t/kW/y", "kg/MWh"),
    "flow_capacity": ("kW/K", "MW/K"),
    "duty": ("kW", "MW"),
    "mass_flow": ("kg/s", "t/h"),
    "specific_heat": ("kJ/kgK", "J/kgK"),
    "h": ("kW/m2K", "W/m2K"),
    "price": ("money/kW/y", "money/MWh"),
    "flow_price": ("money*K/kW/y", "money*K/MW/y"),
    "surface": ("m2", "ft2"),
    "max_emissions": ("t/y", "kg/y"),
    "fixed": ("money/y", "k$/y"),
    "area": ("money/m2/y", "k$/m2/y"),
}
_EXCHANGER_ENDS = ("hot_in", "hot_out", "cold_in", "cold_out")
_MEASURED_AS = {"max_duty": "duty", "max_area": "surface", "added_area": "area"}
_MEASURED_AS |= dict.fromkeys(("split_cost", "repipe_cost", "added_fixed"), "fixed")


class UnitOfMeasure(NamedTuple):
    """`scale * value + offset` is in the case file's unit; if `hourly`, once multiplied by the hours in a year."""

    text: str
    scale: float = 1.0
    offset: float = 0.0
    currency: str | None = None
    hourly: bool = False

    def convert(self, value: float) -> float:
        if self.offset:
            # 453.15 K should be 180 °C, not 179.99999999999997.
            return round(self.scale * value + self.offset, 9) + 0.0
        return value if self.scale == 1 else float(f"{self.scale * value:.12g}")


class _Parsed(NamedTuple):
    size: float
    dimension: dict[str, int]
    symbols: list[str]
    currency: str | None


def quantity_of(key: str) -> str:
    """What a column measures."""
    if key in ("t_in", "t_out", "t_out_min", "t_out_max", "soft", "level", *_EXCHANGER_ENDS):
        return "temperature"
    return _MEASURED_AS.get(key, key)


def is_unit(text: str) -> bool:
    return all(_parse(choice) is not None for choice in _choices(text))


def unit_of(quantity: str, text: str) -> UnitOfMeasure | None:
    """None if `text` is no unit of this quantity, or offers a choice that matters."""
    units = units_offered(quantity, text)
    return units[0] if len({unit._replace(text="") for unit in units}) == 1 else None


def units_offered(quantity: str, text: str) -> list[UnitOfMeasure]:
    """The units in a text such as `C or K`; none unless all are units of this quantity."""
    units = [unit for choice in _choices(text) if (unit := _single_unit(quantity, choice))]
    return units if len(units) == len(_choices(text)) else []


def _choices(text: str) -> list[str]:
    return re.split(r"\s+or\s+", text)


def _single_unit(quantity: str, text: str) -> UnitOfMeasure | None:
    parsed, standard = _parse(text), _parse(STANDARD.get(quantity, ("",))[0])
    if parsed is None or standard is None or (parsed.currency and "money" not in STANDARD[quantity][0]):
        return None
    if quantity == "area" and "ft" in parsed.symbols:
        return None  # Its factor would depend on the exponent.
    label, size = text.strip(" []"), parsed.size / standard.size
    per_energy = {name: order for name, order in standard.dimension.items() if name != "time"}
    if quantity in ("price", "emissions") and parsed.dimension == per_energy:
        return UnitOfMeasure(label, size * 3600, currency=parsed.currency, hourly=True)
    bare_currency = parsed.currency and not parsed.dimension
    if parsed.dimension != standard.dimension and not bare_currency:
        return None
    offset = _ZERO_IN_CELSIUS.get(parsed.symbols[0], 0.0) if quantity == "temperature" else 0.0
    return UnitOfMeasure(label, size, offset, parsed.currency)


@lru_cache(maxsize=4096)
def _parse(text: str) -> _Parsed | None:
    if "mW" in text:
        return None  # A milliwatt is more likely a mistyped megawatt: ask.
    text = unicodedata.normalize("NFKC", text.replace("˚", "°")).lower().replace("−", "-").replace("^", "")
    # Column names from code spell kW/K as kW_K or kW_per_K.
    text = (text if re.search("/|per", text) else text.replace("_", "/", 1)).replace("_", " ")
    for spelling, symbol in _SPELLINGS.items():
        text = re.sub(spelling, symbol, text)
    text = re.sub(
        r"â?°|deg(?:rees?)?|(?<![a-z])o(?=[cfk])|(?<=2)o(?=[cf])|^in\b|\band\b", " ", text.replace("per ", "/")
    )
    size, currency = 1.0, None
    if cents := re.match(r"\s*(?:ct|cents?|¢)(?=\s*/)", text):
        size, currency, text = 0.01, "MONEY", text[cents.end() :]
    elif money := _CURRENCY.search(text):
        size = {"k": 1e3, "m": 1e6, "": 1.0}[money[1]]
        currency = money[2].upper()
        text = text.replace(money[0], " ", 1)
    # A slash inside brackets, as in $/(kW/K), divides the divisor.
    text = re.sub(r"/\s*\(+\s*(\w+)\s*/\s*(\w+)\s*\)", r"/\1 \2-1 ", text)
    dimension: Counter[str] = Counter()
    symbols = []
    for position, part in enumerate(text.split("/")):
        if _TOKEN.sub("", part).strip(" ()[]{}-.*·⋅∙×_,"):
            return None
        for symbol, exponent in _TOKEN.findall(part):
            power = int(exponent or 1) * (-1 if position else 1)
            size *= _SYMBOLS[symbol][0] ** power
            dimension.update({name: order * power for name, order in _SYMBOLS[symbol][1].items()})
            symbols.append(symbol)
    if not symbols and not currency:
        return None
    return _Parsed(size, {name: order for name, order in dimension.items() if order}, symbols, currency)
