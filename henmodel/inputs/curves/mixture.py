"""The curve of a mixture by temperature, cut where its phases change."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from henmodel.errors import InputError
from henmodel.inputs.curves.equilibrium import Mixture, Unsolved
from henmodel.inputs.curves.keys import PhaseCurve
from henmodel.inputs.curves.sampling import sampled
from henmodel.plant.values import ABSOLUTE_ZERO

# The search for phase boundaries follows the curve this closely, and then places each one this closely, in K.
_SEARCH, _BOUNDARY = 0.05, 1e-8
# A rise of this many kJ/kg across a boundary is latent heat.
_LEAP = 0.01


class _Stretch(NamedTuple):
    phase: str
    coldest: float
    hottest: float


def mixture_pieces(mixture: Mixture, coldest: float, hottest: float, accuracy: float) -> list[PhaseCurve]:
    pieces = []
    for phase, first, last in _stretches(mixture, coldest, hottest):
        enthalpy = (lambda t: mixture.at(t).enthalpy) if phase == "two_phase" else mixture.enthalpy_unsplit
        points = sampled(_with_temperature(enthalpy), first, last, accuracy)
        pieces.append(PhaseCurve(phase, *np.array(points).T))
    for before, after in pairwise(pieces):
        after.heat[0], after.temperature[0] = before.heat[-1], before.temperature[-1]
    return pieces


def temperature_at(mixture: Mixture, quality: float, coldest: float, hottest: float) -> float | None:
    """Where the mixture has two phases and this quality, if anywhere."""

    def beyond(temperature: float) -> bool:
        try:
            state = mixture.at(temperature)
        except Unsolved:
            return False
        return state.phase == "vapour" or state.quality > quality

    for temperature in _edge(beyond, coldest, hottest):
        try:
            state = mixture.at(temperature)
        except Unsolved:
            continue
        if state.phase == "two_phase" and abs(state.quality - quality) < 1e-4:
            return temperature
    return None


def boils_between(mixture: Mixture, bubble: float, dew: float) -> bool:
    """Whether a bubble and a dew point from elsewhere have liquid below them and vapour above."""
    if not ABSOLUTE_ZERO + 1 < bubble <= dew + 1e-6:
        return False
    return (mixture.at(bubble - 0.01).phase, mixture.at(dew + 0.01).phase) == ("liquid", "vapour")


def agrees(mixture: Mixture, piece: PhaseCurve, within: float) -> bool:
    """Whether a curve from elsewhere is the mixture's own, to `within` K, at some points from end to end."""
    rows = np.unique(np.linspace(0, len(piece.heat) - 1, 9).round().astype(int))
    return all(
        mixture.at(temperature - within).enthalpy <= heat <= mixture.at(temperature + within).enthalpy
        for heat, temperature in zip(piece.heat[rows].tolist(), piece.temperature[rows].tolist(), strict=True)
    )


def explain_unsolved(mixture: Mixture, fault: Unsolved, hottest: float) -> str:
    """Where the trouble begins, up to `hottest`, and where the mixture starts to condense."""
    cause = fault.cause

    def phase(temperature: float) -> str | None:
        try:
            return mixture.at(temperature).phase
        except Unsolved:
            return None

    def first_above(wanted: Callable[[float], bool]) -> tuple[float, float] | None:
        steps = np.arange(fault.temperature, hottest, 10).tolist()
        return next((_edge(wanted, low, high, 0.001) for low, high in pairwise(steps) if wanted(high)), None)

    if (limit := first_above(lambda temperature: phase(temperature) is not None)) is None:
        return f"{cause} at {fault.temperature:.1f} °C: give a table of this stream"
    try:
        mixture.at(limit[0])
    except Unsolved as first_fault:
        cause = first_fault.cause
    dew = first_above(lambda temperature: phase(temperature) == "vapour")
    condenses = f"starts to condense at {dew[1]:.1f} °C, and " if dew and phase(dew[0]) != "liquid" else ""
    coldest = math.ceil(10 * limit[1]) / 10
    return f"{condenses}{cause} below {coldest:g} °C: keep the stream above that, or give a table of this stream"


def _stretches(mixture: Mixture, coldest: float, hottest: float) -> list[_Stretch]:
    searched = sampled(_with_temperature(lambda t: mixture.at(t).enthalpy), coldest, hottest, _SEARCH)
    stretches = [_Stretch(mixture.at(coldest).phase, coldest, hottest)]
    for (_, low), (_, high) in pairwise(searched):
        while (phase := mixture.at(low).phase) != mixture.at(high).phase:
            end, low = _end_of_phase(mixture, low, high)
            following = mixture.at(low)
            if following.enthalpy - mixture.at(end).enthalpy > _LEAP:
                raise InputError(f"it changes phase all at once at {low:.2f} °C: give a table of this stream")
            if "two_phase" in (phase, following.phase):
                stretches[-1:] = [stretches[-1]._replace(hottest=end), _Stretch(following.phase, low, hottest)]
            else:
                # Above the critical pressure, liquid turns into gas with no boundary.
                stretches[-1] = stretches[-1]._replace(phase="")
    return [stretch for stretch in stretches if stretch.hottest - stretch.coldest > 100 * _BOUNDARY]


def _end_of_phase(mixture: Mixture, low: float, high: float) -> tuple[float, float]:
    return _edge(lambda temperature: mixture.at(temperature).phase != mixture.at(low).phase, low, high)


def _with_temperature(enthalpy: Callable[[float], float]) -> Callable[[float], tuple[float, float]]:
    return lambda temperature: (enthalpy(temperature), temperature)


def _edge(beyond: Callable[[float], bool], low: float, high: float, within: float = _BOUNDARY) -> tuple[float, float]:
    """The temperatures just before and just after `beyond` becomes true."""
    while high - low > within:
        middle = (low + high) / 2
        low, high = (low, middle) if beyond(middle) else (middle, high)
    return low, high
