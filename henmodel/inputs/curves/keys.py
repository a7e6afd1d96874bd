"""The keys of a stream's `curve`, and the pieces that every kind of curve is read into."""

from typing import Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator

from henmodel.plant.values import Frozen, Number, check_size

DEFAULT_TOLERANCE = 0.1
_TOLERANCES = (0.001, 100.0)

# For each source of a curve, the keys that it needs and those that it may have.
_SOURCES = {
    "fluid": (("pressure", "mass_flow"), ("quality_in", "quality_out")),
    "file": ((), ("mass_flow", "decimal")),
    "temperature": ((), ("heat_flow", "enthalpy", "mass_flow", "vapour_fraction")),
}

Vector = NDArray[np.float64]


class PhaseCurve(NamedTuple):
    """A curve from one phase boundary to the next, by rising `heat`. `phase` is empty if it is not known."""

    phase: str
    heat: Vector
    temperature: Vector


class PhaseCoefficients(Frozen):
    liquid: Number | None = None
    two_phase: Number | None = None
    vapour: Number | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        for phase, h in self:
            if h is not None:
                check_size(phase, h)
        return self


class CurveKeys(Frozen):
    fluid: str | None = None
    pressure: Number | None = None
    quality_in: Number | None = None
    quality_out: Number | None = None
    file: str | None = None
    decimal: Literal[".", ","] | None = None
    temperature: tuple[Number, ...] | None = None
    heat_flow: tuple[Number, ...] | None = None
    enthalpy: tuple[Number, ...] | None = None
    vapour_fraction: tuple[Number, ...] | None = None
    mass_flow: Number | None = None
    tolerance: Number = DEFAULT_TOLERANCE
    h: PhaseCoefficients | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        given = {key for key, value in self if value is not None} - {"tolerance", "h"}
        if len(sources := given & _SOURCES.keys()) != 1:
            raise ValueError("give exactly one of fluid, file, and temperature with heat_flow or enthalpy")
        needed, optional = _SOURCES[source := sources.pop()]
        if stray := sorted(given - {source, *needed, *optional}):
            raise ValueError(f"{stray[0]} has no meaning beside {source}")
        if missing := [key for key in needed if key not in given]:
            raise ValueError(f"a fluid needs {' and '.join(missing)}; pressure is in bar absolute, mass_flow in kg/s")
        if source == "temperature" and len(given & {"heat_flow", "enthalpy"}) != 1:
            raise ValueError("beside temperature give either heat_flow, in kW, or enthalpy, in kJ/kg")
        for key in given & {"pressure", "mass_flow"}:
            check_size(key, getattr(self, key))
        for key in given & {"quality_in", "quality_out"}:
            if not 0 <= getattr(self, key) <= 1:
                raise ValueError(f"{key} is {getattr(self, key):g}, but must be from 0 (liquid) to 1 (vapour)")
        for key in sorted(given & {"heat_flow", "enthalpy", "vapour_fraction"}):
            if (count := len(getattr(self, key))) != len(self.temperature or ()):
                raise ValueError(f"{key} has {count} values, but temperature has {len(self.temperature or ())}")
        if not _TOLERANCES[0] <= self.tolerance <= _TOLERANCES[1]:
            raise ValueError(
                f"tolerance is {self.tolerance:g}, but must be from {_TOLERANCES[0]} to {_TOLERANCES[1]:g} K"
            )
        return self
