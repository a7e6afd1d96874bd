"""A plant: its streams, utilities and cost laws."""

from typing import Any

from pydantic import BaseModel, ConfigDict, model_serializer, model_validator


class _Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Range(_Frozen):
    """A value that the optimiser chooses. Files hold a number or `[low, high]`."""

    low: float
    high: float

    @property
    def fixed(self) -> bool:
        return self.low == self.high

    def clip(self, value: float) -> float:
        return min(max(value, self.low), self.high)

    @model_validator(mode="before")
    @classmethod
    def _from_file_form(cls, value: Any) -> Any:
        if isinstance(value, int | float):
            return {"low": value, "high": value}
        if isinstance(value, list | tuple) and len(value) == 2:
            return {"low": value[0], "high": value[1]}
        return value

    @model_serializer
    def _to_file_form(self) -> float | list[float]:
        return self.low if self.fixed else [self.low, self.high]


class CostLaw(_Frozen):
    """The annual cost of one exchanger: `fixed + area * A ** exponent`."""

    fixed: float
    area: float
    exponent: float

    def cost(self, area: float) -> float:
        return self.fixed + self.area * area**self.exponent


class Stream(_Frozen):
    """A process stream (no price), a utility stream, or a conventional utility (no flow capacity)."""

    name: str
    t_in: Range
    t_out: Range
    flow_capacity: Range | None = None
    h: float
    price: float | None = None
    flow_price: float = 0.0
    exchanger_cost: CostLaw | None = None

    @property
    def is_utility(self) -> bool:
        return self.price is not None

    @property
    def is_conventional(self) -> bool:
        return self.flow_capacity is None


class Case(_Frozen):
    """A plant. Stream names are unique across all four lists."""

    name: str | None = None
    source: str | None = None
    currency: str | None = None
    stages: int | None = None
    min_approach: float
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
