"""Units as people type them in headings (`kW/m2-K`, `Btu/(h °F)`), converted to those of a case file."""

import re
import unicodedata
from collections import Counter
from typing import NamedTuple

_BTU, _CALORIE = 1.05505585262, 4.1868e-3

# Each symbol's size in kJ, s, K, m and kg. Costs are annual, so a year has no dimension.
_DIMENSIONS: list[tuple[dict[str, int], dict[str, float]]] = [
    ({"energy": 1, "time": -1}, {"w": 1e-3, "kw": 1, "mw": 1e3, "gw": 1e6}),
    ({"energy": 1}, {"j": 1e-3, "kj": 1, "mj": 1e3, "gj": 1e6, "kwh": 3600, "mwh": 3.6e6}),
    ({"energy": 1}, {"kcal": 1e3 * _CALORIE, "mcal": 1e6 * _CALORIE, "gcal": 1e9 * _CALORIE}),
    ({"energy": 1}, {"btu": _BTU, "kbtu": 1e3 * _BTU, "mmbtu": 1e6 * _BTU}),
    ({"time": 1}, {"s": 1, "sec": 1, "min": 60, "h": 3600, "hr": 3600}),
    ({"temperature": 1}, {"k": 1, "c": 1, "f": 5 / 9, "r": 5 / 9}),
    ({"length": 1}, {"m": 1, "ft": 0.3048}),
    ({"mass": 1}, {"kg": 1, "t": 1000, "lb": 0.45359237}),
    ({}, dict.fromkeys(("y", "yr", "a", "year", "annum"), 1)),
]
_SYMBOLS = {symbol: (size, dimension) for dimension, sizes in _DIMENSIONS for symbol, size in sizes.items()}
_TOKEN = re.compile(f"({'|'.join(sorted(_SYMBOLS, key=len, reverse=True))})(-?[12])?")
_CURRENCY = re.compile(
    r"(?<![a-z])([km]?)((?:us|nz|au|ca)?\$|[€£¥₹]|(?:usd|eur|gbp|chf|nzd|aud|cad|cny|jpy|inr|sek|nok|dkk|money)\b)"
)
_ZERO_IN_CELSIUS = {"c": 0.0, "k": -273.15, "f": -160 / 9, "r": -273.15}

# The unit of each quantity in a case file, and a second one for messages.
STANDARD = {
    "temperature": ("°C", "K"),
    "min_approach": ("K", "°F"),
    "flow_capacity": ("kW/K", "MW/K"),
    "duty": ("kW", "MW"),
    "mass_flow": ("kg/s", "t/h"),
    "specific_heat": ("kJ/kgK", "J/kgK"),
    "h": ("kW/m2K", "W/m2K"),
    "price": ("money/kW/y", "money/MW/y"),
    "flow_price": ("money*K/kW/y", "money*K/MW/y"),
    "fixed": ("money/y", "k$/y"),
    "area": ("money/m2/y", "k$/m2/y"),
}


class Unit(NamedTuple):
    """`scale * value + offset` is in the case file's unit."""

    text: str
    scale: float = 1.0
    offset: float = 0.0
    currency: str | None = None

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


def is_unit(text: str) -> bool:
    return _parse(text) is not None


def unit_of(quantity: str, text: str) -> Unit | None:
    """None if `text` is no unit of this quantity."""
    parsed, standard = _parse(text), _parse(STANDARD.get(quantity, ("",))[0])
    if parsed is None or standard is None or (parsed.currency and "money" not in STANDARD[quantity][0]):
        return None
    if quantity == "area" and "ft" in parsed.symbols:
        return None  # Its factor would depend on the exponent.
    bare_currency = parsed.currency and not parsed.dimension
    if parsed.dimension != standard.dimension and not bare_currency:
        return None
    offset = _ZERO_IN_CELSIUS.get(parsed.symbols[0], 0.0) if quantity == "temperature" else 0.0
    return Unit(text.strip(" []"), parsed.size, offset, parsed.currency)


def _parse(text: str) -> _Parsed | None:
    if "mW" in text:
        return None  # A milliwatt is more likely a mistyped megawatt: ask.
    text = unicodedata.normalize("NFKC", text.replace("˚", "°")).lower().replace("−", "-").replace("^", "")
    # Column names from code spell kW/K as kW_K or kW_per_K.
    text = (text if re.search("/|per", text) else text.replace("_", "/", 1)).replace("_", " ")
    text = re.sub(r"\b(celsius|centigrade|kelvin|fahrenheit|rankine)\b", lambda word: word[0][0], text)
    text = re.sub(
        r"â?°|deg(?:rees?)?|(?<![a-z])o(?=[cfk])|(?<=2)o(?=[cf])|^in\b|\band\b", " ", text.replace("per ", "/")
    )
    size, currency = 1.0, None
    if money := _CURRENCY.search(text):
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
