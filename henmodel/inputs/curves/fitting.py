"""Fit the pieces of a curve to the fewest segments, and keep the fits in pwlfit's store."""

import hashlib
from collections.abc import Callable
from dataclasses import replace
from importlib import metadata
from typing import Any, NamedTuple

import numpy as np

from henmodel.errors import InputError
from henmodel.inputs.curves.fluid import FluidEnd, fluid_pieces
from henmodel.inputs.curves.keys import PhaseCurve, Vector
from henmodel.plant.stream import MAX_SEGMENTS
from pwlfit import Lines, Store
from pwlfit.fitting.corridor import fewest_segments, largest_difference

# Raise this whenever the same input would give another fit.
_VERSION = 2
# The part of the tolerance that is set aside for the fluid between its sampled points.
_SAMPLING = 0.01
# Segments are written to a millionth of a kelvin.
DECIMALS = 6
_POINTS_KEPT = 150


class FittedPiece(NamedTuple):
    """`curve` is thinned, and `max_error` is that of the whole."""

    phase: str
    segments: Lines
    curve: Lines
    max_error: float


def fit_table(pieces: list[PhaseCurve], tolerance: float) -> list[FittedPiece]:
    digests = [
        hashlib.sha256(np.concatenate([piece.heat, piece.temperature]).tobytes()).hexdigest() for piece in pieces
    ]
    return _cached({"table": digests, "phases": [piece.phase for piece in pieces]}, lambda: pieces, tolerance, 0.0)


def fit_fluid(
    name: str, pressure: float, inlet: FluidEnd, outlet: FluidEnd, tolerance: float, *, hot: bool
) -> list[FittedPiece]:
    try:
        version = metadata.version("CoolProp")
    except metadata.PackageNotFoundError:
        version = None
    key = {"fluid": name, "pressure": pressure, "ends": [inlet, outlet], "hot": hot, "CoolProp": version}
    doubt = _SAMPLING * tolerance
    return _cached(key, lambda: fluid_pieces(name, pressure, inlet, outlet, hot=hot, accuracy=doubt), tolerance, doubt)


def _cached(
    key: dict[str, Any], pieces: Callable[[], list[PhaseCurve]], tolerance: float, doubt: float
) -> list[FittedPiece]:
    """`doubt` is how far the true curve may be from the pieces' points."""
    key = key | {"tolerance": tolerance, "version": _VERSION}
    allowed = tolerance - doubt - 10.0**-DECIMALS
    bundle = Store().cached("curve", key, lambda: _fit(pieces(), allowed, doubt), samples=True)
    fitted = []
    for label, fit in bundle.items():
        assert isinstance(fit, Lines) and fit.samples and fit.errors
        curve = Lines(fit.samples.x[:, 0], fit.samples.y)
        fitted.append(FittedPiece(label.partition(" ")[2], fit, curve, fit.errors.max_error))
    return fitted


def _fit(pieces: list[PhaseCurve], allowed: float, doubt: float) -> dict[str, Lines]:
    pins = _boundary_temperatures(pieces)
    points = sum(len(piece.heat) for piece in pieces)
    fits = {}
    for number, (phase, heat, temperature) in enumerate(pieces):
        ends = float(pins[number]), float(pins[number + 1])
        fit = fewest_segments(heat, temperature, allowed, ends=ends, trend="rising")
        fit = Lines(fit.breakpoints, fit.values.round(DECIMALS))
        curve = Lines(heat, temperature)
        kept = np.linspace(0, len(heat) - 1, 2 + _POINTS_KEPT * len(heat) // points).round().astype(int)
        x = np.union1d(heat[kept], fit.breakpoints)
        fit = fit.measured(x, curve(x))
        assert fit.errors
        error = largest_difference(fit, curve) + (doubt if np.ptp(temperature) else 0.0)
        fits[f"{number} {phase}"] = replace(fit, errors=replace(fit.errors, max_error=error))
    if (count := sum(fit.pieces for fit in fits.values())) > MAX_SEGMENTS:
        raise InputError(f"it takes {count} segments, more than the limit of {MAX_SEGMENTS}: give a larger tolerance")
    return fits


def _boundary_temperatures(pieces: list[PhaseCurve]) -> Vector:
    """The pieces' own, unless the curve dips: then they are the nearest from which it can rise throughout."""
    temperature = np.concatenate([pieces[0].temperature[:1], *(piece.temperature[1:] for piece in pieces)])
    rising = (np.maximum.accumulate(temperature) + np.minimum.accumulate(temperature[::-1])[::-1]) / 2
    rising[[0, -1]] = temperature[[0, -1]]
    return rising.clip(*temperature[[0, -1]])[np.cumsum([0, *(len(piece.heat) - 1 for piece in pieces)])]
