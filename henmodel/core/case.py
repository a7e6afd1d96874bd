"""A plant: its streams, utilities and cost laws."""

from collections import Counter
from difflib import get_close_matches
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, model_serializer, model_validator

from henmodel.core.options import MAX_STAGES

MAX_STREAMS = 1000
MAX_UTILITIES = 100
MAX_NAME_LENGTH = 200
ABSOLUTE_ZERO = -273.15
MAX_TEMPERATURE = 10_000.0
# Far outside any plant, and far inside what products of these values can hold.
SMALLEST, LARGEST = 1e-12, 1e15
# The temperature change, in K, over which a condensing or boiling process stream passes its duty.
PHASE_CHANGE_GLIDE = 0.1

# Strict, so that `true` and "1,5" are refused and not converted.
_Number = Annotated[float, Field(strict=True)]


class _Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Range(_Frozen):
    """A value that the optimiser chooses. Files hold a number or `[low, high]`."""

    low: _Number
    high: _Number

    @property
    def fixed(self) -> bool:
        return self.low == self.high

    def clip(self, value: float) -> float:
        return min(max(value, self.low), self.high)

    def __str__(self) -> str:
        return f"{self.low:g}" if self.fixed else f"[{self.low:g}, {self.high:g}]"

    @model_validator(mode="before")
    @classmethod
    def _from_file_form(cls, value: Any) -> Any:
        if isinstance(value, dict | Range):
            return value
        if isinstance(value, list | tuple):
            if len(value) != 2:
                raise ValueError(f"has {len(value)} values, but a range is [low, high]")
            return {"low": value[0], "high": value[1]}
        return {"low": value, "high": value}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.low > self.high:
            raise ValueError(f"the range {self} is reversed: write [{self.high:g}, {self.low:g}]")
        return self

    @model_serializer
    def _to_file_form(self) -> float | list[float]:
        return self.low if self.fixed else [self.low, self.high]


class CostLaw(_Frozen):
    """The annual cost of one exchanger: `fixed + area * A ** exponent`."""

    fixed: _Number
    area: _Number
    exponent: _Number

    def cost(self, area: float) -> float:
        return self.fixed + self.area * area**self.exponent

    @model_validator(mode="after")
    def _check(self) -> Self:
        _check_size("fixed", self.fixed, zero_allowed=True)
        _check_size("area", self.area, zero_allowed=True)
        _check_size("exponent", self.exponent)
        if self.exponent > 2:
            raise ValueError(f"exponent is {self.exponent:g}, but may be 2 at most; 0.6 to 1 is usual")
        return self


class Stream(_Frozen):
    """A process stream (no price), a utility stream, or a conventional utility (no flow capacity)."""

    name: str
    t_in: Range
    t_out: Range
    flow_capacity: Range | None = None
    h: _Number
    price: _Number | None = None
    flow_price: _Number = 0.0
    exchanger_cost: CostLaw | None = None

    @property
    def is_utility(self) -> bool:
        return self.price is not None

    @property
    def is_conventional(self) -> bool:
        return self.flow_capacity is None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.name.strip():
            raise ValueError("name is empty")
        if len(self.name) > MAX_NAME_LENGTH or any(letter < " " or letter == "\x7f" for letter in self.name):
            raise ValueError(f"name must be one line of at most {MAX_NAME_LENGTH} characters, without control codes")
        for key, span in (("t_in", self.t_in), ("t_out", self.t_out)):
            if span.low < ABSOLUTE_ZERO:
                raise ValueError(f"{key} is {span} °C, which is below absolute zero")
            if span.high > MAX_TEMPERATURE:
                raise ValueError(f"{key} is {span} °C, above the limit of {MAX_TEMPERATURE:g} °C")
        if self.flow_capacity is not None:
            _check_size("flow_capacity", self.flow_capacity.high)
            _check_size("the low end of flow_capacity", self.flow_capacity.low, zero_allowed=True)
        _check_size("h", self.h)
        _check_size("price", self.price or 0.0, zero_allowed=True)
        _check_size("flow_price", self.flow_price, zero_allowed=True)
        return self


class Case(_Frozen):
    """A plant. Stream names are unique across all four lists."""

    name: str | None = None
    source: str | None = None
    currency: str | None = None
    stages: int | None = None
    min_approach: _Number
    exchanger_cost: CostLaw
    hot: tuple[Stream, ...] = ()
    cold: tuple[Stream, ...] = ()
    hot_utility: tuple[Stream, ...] = ()
    cold_utility: tuple[Stream, ...] = ()
    forbidden: tuple[tuple[str, str], ...] = ()

    @property
    def hot_side(self) -> tuple[Stream, ...]:
        """Everything that gives heat: process streams, then utilities."""
        return self.hot + self.hot_utility

    @property
    def cold_side(self) -> tuple[Stream, ...]:
        """Everything that takes heat: process streams, then utilities."""
        return self.cold + self.cold_utility

    def cost_law(self, hot: Stream, cold: Stream) -> CostLaw:
        return hot.exchanger_cost or cold.exchanger_cost or self.exchanger_cost

    def to_dict(self) -> dict[str, Any]:
        """The case as a case file holds it."""
        return self.model_dump(mode="json", exclude_defaults=True)

    @model_validator(mode="after")
    def _check(self) -> Self:
        _check_size("min_approach", self.min_approach)
        if self.stages is not None and not 1 <= self.stages <= MAX_STAGES:
            raise ValueError(f"stages is {self.stages}, but must be from 1 to {MAX_STAGES}")
        if not (self.hot or self.cold):
            raise ValueError("there are no process streams: list them under hot and cold")
        check_counts(len(self.hot) + len(self.cold), len(self.hot_utility) + len(self.cold_utility))
        for name, count in Counter(stream.name for stream in self.hot_side + self.cold_side).items():
            if count > 1:
                raise ValueError(f"{count} streams are named {name}: each needs a name of its own")
        for kind, label in KINDS.items():
            for stream in getattr(self, kind):
                if fault := stream_fault(stream, kind):
                    raise ValueError(f"{label} {stream.name}: {fault}")
        self._check_forbidden()
        return self

    def _check_forbidden(self) -> None:
        gives = {stream.name: True for stream in self.hot_side} | {stream.name: False for stream in self.cold_side}
        for first, second in self.forbidden:
            place = f"forbidden pair [{first}, {second}]"
            for name in (first, second):
                if name not in gives:
                    hint = "".join(f"; did you mean {match}?" for match in get_close_matches(name, gives, n=1))
                    raise ValueError(f"{place}: no stream is named {name}{hint}")
            if gives[first] == gives[second]:
                raise ValueError(f"{place}: both are {'hot' if gives[first] else 'cold'}; name one of each")


# The four lists of a case, and what messages call their members.
KINDS = {"hot": "hot stream", "cold": "cold stream", "hot_utility": "hot utility", "cold_utility": "cold utility"}


def check_counts(streams: int, utilities: int) -> None:
    for count, limit, what in ((streams, MAX_STREAMS, "process streams"), (utilities, MAX_UTILITIES, "utilities")):
        if count > limit:
            raise ValueError(f"there are {count} {what}, more than the limit of {limit}")


def stream_fault(stream: Stream, kind: str) -> str | None:
    """Why a stream cannot be in the list named `kind`, if it cannot."""
    fault = _utility_fault(stream) if kind.endswith("utility") else _process_fault(stream)
    return fault or _direction_fault(stream, kind)


def _check_size(key: str, value: float, *, zero_allowed: bool = False) -> None:
    if value < 0 or (value == 0 and not zero_allowed):
        raise ValueError(f"{key} is {value:g}, but must be {'zero or more' if zero_allowed else 'above zero'}")
    if value > LARGEST or (value < SMALLEST and not zero_allowed):
        raise ValueError(f"{key} is {value:g}, outside the limits of {SMALLEST:g} to {LARGEST:g}")


def _process_fault(stream: Stream) -> str | None:
    if stream.price is not None or stream.flow_price or stream.exchanger_cost:
        return "only utilities may have a price, flow_price or exchanger_cost; if it is one, list it as a utility"
    if stream.t_in.fixed and stream.t_in == stream.t_out:
        return None  # _direction_fault says how to enter a phase change.
    if stream.flow_capacity is None:
        return "flow_capacity is missing: it is the duty in kW divided by the temperature change"
    if stream.flow_capacity.low == 0:
        return f"flow_capacity is {stream.flow_capacity}, but a process stream's must stay above zero"
    return None


def _utility_fault(stream: Stream) -> str | None:
    if stream.price is None:
        return "price is missing: give the cost per kW and year, or 0 if it is free"
    if stream.is_conventional and stream.flow_price:
        return "flow_price needs a flow_capacity: give the range that the flow may take, such as [0, 500]"
    return None


def _direction_fault(stream: Stream, kind: str) -> str | None:
    hot = kind.startswith("hot")
    change = stream.t_in.high - stream.t_out.low if hot else stream.t_out.high - stream.t_in.low
    if change < 0:
        other = kind.replace("hot", "cold") if hot else kind.replace("cold", "hot")
        return (
            f"it {'warms' if hot else 'cools'} from {stream.t_in} to {stream.t_out} °C, but must "
            f"{'cool' if hot else 'warm'}: swap t_in and t_out, or make it a {KINDS[other]}"
        )
    if change > 0 or (stream.is_utility and stream.is_conventional):
        return None
    level = stream.t_in.high if hot else stream.t_in.low
    lead = f"it enters and leaves at {level:g} °C. If it {'condenses' if hot else 'boils'}, "
    if stream.is_utility:
        return lead + "leave out flow_capacity"
    outlet = level - PHASE_CHANGE_GLIDE if hot else level + PHASE_CHANGE_GLIDE
    return lead + f"set t_out = {outlet:.10g} and flow_capacity = {1 / PHASE_CHANGE_GLIDE:g} times its duty in kW"
