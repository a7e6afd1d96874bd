"""The curve of a CoolProp fluid at constant pressure, in kJ/kg and °C."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from henmodel.errors import InputError
from henmodel.inputs.curves.keys import PhaseCurve
from henmodel.plant.values import ABSOLUTE_ZERO

# A temperature this close to that at which a pure fluid boils, in K, does not tell liquid from vapour.
_AT_SATURATION = 0.1
_FIRST_INTERVALS = 32
_MOST_POINTS = 50_000
_BACKENDS = ("", "HEOS", "INCOMP")
_LIQUID, _TWO_PHASE, _VAPOUR = range(3)


class FluidEnd(NamedTuple):
    """The inlet or the outlet as the case gives it. `side` is "in" or "out"."""

    side: str
    temperature: float | None
    quality: float | None


class _FluidState(NamedTuple):
    """A region, and the temperature in it or, with two phases, the quality. States sort by enthalpy."""

    region: int
    position: float


def fluid_pieces(
    name: str, pressure: float, inlet: FluidEnd, outlet: FluidEnd, *, hot: bool, accuracy: float
) -> list[PhaseCurve]:
    """Points so close together that the straight lines between them are within `accuracy` K of the fluid."""
    fluid = _Fluid(name, pressure)
    start, end = fluid.state(inlet), fluid.state(outlet)
    low, high = (end, start) if hot else (start, end)
    if low >= high:
        raise InputError(f"its outlet must hold {'less' if hot else 'more'} heat than its inlet, but does not")
    pieces = []
    for region in range(low.region, high.region + 1):
        first = low.position if region == low.region else fluid.limits(region)[0]
        last = high.position if region == high.region else fluid.limits(region)[1]
        if first < last:
            points = _sampled(fluid.point_in(region), first, last, accuracy)
            pieces.append(PhaseCurve(fluid.phases[region], *np.array(points).T))
    if not pieces:
        raise InputError("its inlet and its outlet are the same state")
    if any((np.diff(piece.heat) <= 0).any() for piece in pieces):
        raise InputError(f"CoolProp gives no steady rise of enthalpy for {fluid}: give a table of this stream")
    return pieces


class _Fluid:
    def __init__(self, name: str, pressure: float) -> None:
        self.name, self.pressure = name, pressure
        backend = name.rpartition("::")[0]
        if backend not in _BACKENDS:
            raise InputError(f"fluid {name}: of CoolProp's back ends, only HEOS and INCOMP can be used")
        try:
            from CoolProp.CoolProp import PropsSI
        except ImportError:
            raise InputError(
                "a fluid needs CoolProp: install the extra henmodel[fluids], or pip install CoolProp"
            ) from None
        self._look_up = PropsSI
        try:
            self.coldest, self.hottest = (PropsSI(key, name) + ABSOLUTE_ZERO for key in ("Tmin", "Tmax"))
        except ValueError:
            raise InputError(f"CoolProp has no fluid {name}{_hint(name)}") from None
        _check_fractions(name)
        self.saturation: tuple[float, float] | None = None
        self.phases = ["liquid", "two_phase", "vapour"]
        if backend == "INCOMP":
            return
        if pressure * 1e5 > (highest := PropsSI("pmax", name)):
            raise InputError(f"pressure is {pressure:g} bar, but CoolProp knows {name} only to {highest / 1e5:g} bar")
        mixture = "&" in name or name.lower().endswith(".mix")
        if not mixture and pressure * 1e5 >= PropsSI("pcrit", name):
            self.phases[_LIQUID] = ""
        elif not mixture and pressure * 1e5 < PropsSI("ptriple", name):
            self.phases[_LIQUID] = "vapour"
        else:
            self.saturation = self._saturation(mixture=mixture)

    def __str__(self) -> str:
        return f"{self.name} at {self.pressure:g} bar"

    def limits(self, region: int) -> tuple[float, float]:
        assert self.saturation
        return ((-math.inf, self.saturation[0]), (0.0, 1.0), (self.saturation[1], math.inf))[region]

    def state(self, end: FluidEnd) -> _FluidState:
        t_key, quality_key, temperature = f"t_{end.side}", f"quality_{end.side}", end.temperature
        if end.quality is not None:
            if not self.saturation:
                raise InputError(f"{self} does not boil or condense: give {t_key} in place of {quality_key}")
            true = self.point_in(_TWO_PHASE)(end.quality)[1]
            if temperature is not None and abs(temperature - true) > _AT_SATURATION:
                raise InputError(
                    f"{t_key} is {temperature:g}, but with {quality_key} = {end.quality:g}, {self} is at "
                    f"{true:.2f} °C: leave one of them out"
                )
            return _FluidState(_TWO_PHASE, end.quality)
        if temperature is None:
            raise InputError(f"give the stream's {t_key}" + f", or {quality_key} in its curve" * bool(self.saturation))
        if not self.coldest - 1e-9 <= temperature <= self.hottest + 1e-9:
            raise InputError(
                f"{t_key} is {temperature:g}, but CoolProp knows {self.name} only from {self.coldest:g} to "
                f"{self.hottest:g} °C"
            )
        if not self.saturation:
            return _FluidState(_LIQUID, temperature)
        bubble, dew = self.saturation
        if dew - bubble < _AT_SATURATION and bubble - _AT_SATURATION <= temperature <= dew + _AT_SATURATION:
            raise InputError(
                f"{t_key} is {temperature:g}, and {self} boils at {dew:.2f} °C: say how much is vapour with "
                f"{quality_key} in its curve, from 0 (liquid) to 1 (vapour)"
            )
        if bubble < temperature < dew:
            from scipy.optimize import brentq

            point = self.point_in(_TWO_PHASE)
            return _FluidState(_TWO_PHASE, brentq(lambda quality: point(quality)[1] - temperature, 0, 1, xtol=1e-13))
        return _FluidState(_LIQUID if temperature <= bubble else _VAPOUR, temperature)

    def point_in(self, region: int) -> Callable[[float], tuple[float, float]]:
        """The enthalpy and the temperature at a position in a region."""
        if region == _TWO_PHASE:
            return lambda quality: (self._at("H", "Q", quality) / 1e3, self._at("T", "Q", quality) + ABSOLUTE_ZERO)
        # Naming the phase lets CoolProp go right up to saturation.
        key = ("T|liquid" if region == _LIQUID else "T|gas") if self.saturation else "T"
        return lambda temperature: (self._at("H", key, temperature - ABSOLUTE_ZERO) / 1e3, temperature)

    def _saturation(self, *, mixture: bool) -> tuple[float, float]:
        (liquid, bubble), (vapour, dew) = map(self.point_in(_TWO_PHASE), (0.0, 1.0))
        # Past its critical point, CoolProp may take a mixture for two phases that are the same.
        if mixture and (dew < bubble - 1e-6 or vapour - liquid < 1):
            raise InputError(f"CoolProp finds no bubble and dew point of {self}: give a table of this stream")
        return bubble, dew

    def _at(self, wanted: str, key: str, value: float) -> float:
        try:
            return self._look_up(wanted, "P", self.pressure * 1e5, key, value, self.name)
        except ValueError as error:
            state = f"a quality of {value:g}" if key == "Q" else f"{value + ABSOLUTE_ZERO:g} °C"
            cause = str(error).partition(" : PropsSI")[0].strip()[:150]
            raise InputError(f"CoolProp cannot work out {self} and {state} ({cause}); a table would serve") from None


def _hint(name: str) -> str:
    from difflib import get_close_matches

    from CoolProp.CoolProp import FluidsList

    known = {fluid.lower(): fluid for fluid in FluidsList()} | {"steam": "Water"}
    if close := get_close_matches(name.lower(), known, n=1, cutoff=0.75):
        return f"; did you mean {known[close[0]]}?"
    return "; names look like Water, CO2, R134a, Propane[0.4]&n-Butane[0.6] and INCOMP::MEG-30%"


def _check_fractions(name: str) -> None:
    if "&" in name:
        from CoolProp.CoolProp import extract_fractions

        total = sum(extract_fractions(name.rpartition("::")[2])[1])
        if abs(total - 1) > 1e-6 or "[" not in name:
            raise InputError(f"fluid {name}: give mole fractions that add up to 1, as in Propane[0.4]&n-Butane[0.6]")


def _sampled(
    point: Callable[[float], tuple[float, float]], first: float, last: float, accuracy: float
) -> list[tuple[float, float]]:
    """Halve each interval until its middle is within `accuracy` of its chord, and keep that middle too."""
    points = {position: point(position) for position in np.linspace(first, last, _FIRST_INTERVALS + 1).tolist()}
    unsettled = list(pairwise(points))
    while unsettled:
        a, b = unsettled.pop()
        if (middle := (a + b) / 2) in (a, b) or len(points) > _MOST_POINTS:
            raise InputError("CoolProp gives no smooth curve for this fluid here: give a table of this stream")
        heat, temperature = points[middle] = point(middle)
        heats, temperatures = zip(points[a], points[b], strict=True)
        if abs(np.interp(heat, heats, temperatures) - temperature) > accuracy:
            unsettled += [(a, middle), (middle, b)]
    return [points[position] for position in sorted(points)]
