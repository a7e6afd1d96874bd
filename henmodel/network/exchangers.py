"""A network as a result lists it: each exchanger with its duty, temperatures and area."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, SerializerFunctionWrapHandler, field_validator, model_serializer


class Record(BaseModel):
    """Part of a result file. Unknown keys are skipped, so that files from other programs can be read."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class StreamState(Record):
    """The chosen conditions of a process stream or a used utility stream. One with segments has no flow capacity."""

    name: str
    t_in: float
    t_out: float
    flow_capacity: float | None


class Exchanger(Record):
    """A share is the branch's part of the flow of a stream with segments; without one, branches mix at one state.

    Exchangers of one stream and stage with the same branch number lie in series, ordered by `step` as by `stage`.
    `existing` names the exchanger that it reuses, and `moved` its repiped sides. `area` is always the area needed.
    """

    hot: str
    cold: str
    stage: int
    duty: float
    hot_in: float
    hot_out: float
    cold_in: float
    cold_out: float
    area: float
    hot_share: float | None = None
    cold_share: float | None = None
    hot_branch: int | None = None
    cold_branch: int | None = None
    step: int | None = None
    existing: str | None = None
    moved: tuple[Literal["hot", "cold"], ...] = ()

    @field_validator("moved", mode="before")
    @classmethod
    def _each_side_once(cls, sides: Any) -> Any:
        return tuple(dict.fromkeys(map(str, sides))) if isinstance(sides, list | tuple) else sides or ()

    @model_serializer(mode="wrap")
    def _without_unused_keys(self, plain: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return {key: value for key, value in plain(self).items() if value not in (None, [], ())}

    @property
    def approaches(self) -> tuple[float, float]:
        """The temperature differences at the hot end and at the cold end."""
        return self.hot_in - self.cold_out, self.hot_out - self.cold_in


class Network(Record):
    """Exchangers, stream conditions, and `tac`: their exact total annual cost."""

    tac: float
    streams: tuple[StreamState, ...]
    exchangers: tuple[Exchanger, ...]

    @property
    def has_series(self) -> bool:
        """Whether any exchanger names its branch, as those in series do."""
        return any(unit.hot_branch is not None or unit.cold_branch is not None for unit in self.exchangers)
