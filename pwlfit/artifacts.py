"""Fits in self-describing HDF5 files. docs/pwlfit-commands.md gives the layout."""

import hashlib
import io
import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from pwlfit.accuracy import Errors, Guarantee
from pwlfit.atomic import expand_home, write_file
from pwlfit.exceptions import ArtifactError
from pwlfit.models import J1, Fit, Lines, PlaneDifference, Planes
from pwlfit.samples import Array, Samples

FORMAT_VERSION = 2
# Raise this when the same input would give a different fit: stores then refit what they hold.
FITTER_VERSION = 1
MAX_STORED_SAMPLES = 20_000

# HDF5 leaves the start of a file to its writer. A checksum there lets a damaged file be refused before the HDF5
# library, which can crash or hang on one, parses it.
_HEADER_BYTES = 512
_HEADER_START = b"pwlfit sha256 "

# For each model: its class, the fields kept as datasets, and the fields kept in the index.
MODELS: dict[str, tuple[type[Fit], tuple[str, ...], tuple[str, ...]]] = {
    "lines": (Lines, ("breakpoints", "values"), ()),
    "planes": (Planes, ("coefficients",), ("box", "curvature")),
    "j1": (J1, ("x_grid", "y_grid", "values"), ("parity",)),
    "difference": (PlaneDifference, ("plus", "minus"), ("box",)),
}
_MEASURES = {"errors": Errors, "dense_errors": Errors, "guarantee": Guarantee}
_DESCRIPTION = (
    "Piecewise-linear fits. The JSON in /index lists each fit's name, model, domain, errors and group. "
    "lines: interpolate values over breakpoints. planes: the maximum (convex) or minimum (concave) over the rows of "
    "coefficients of offset + slopes . x. j1: interpolate values[i, j] at (x_grid[i], y_grid[j]) on triangles whose "
    "diagonals join the vertices where i + j + parity is even. difference: the maximum over the planes in plus, less "
    "that over minus. A breakpoint that is listed twice is a jump, at which the second value holds."
)


@dataclass(frozen=True)
class Artifact:
    """What a file holds. `key` is the JSON text of whatever determined its fits."""

    path: Path
    fits: dict[str, Fit]
    key: str
    fitter_version: int
    format_version: int

    def resolve(self, name: str | None) -> str:
        """Check a fit's name, or supply it if there is only one."""
        if name is None and len(self.fits) == 1:
            return next(iter(self.fits))
        if name is None or name not in self.fits:
            problem = f"holds {len(self.fits)} fits" if name is None else f"has no fit called {name!r}"
            names = ", ".join(list(self.fits)[:8]) + (", ..." if len(self.fits) > 8 else "")
            raise ArtifactError(f"{self.path} {problem}; give a name from: {names}")
        return name


def model_name(fit: Fit) -> str:
    """Return "lines", "planes", "j1" or "difference"."""
    for name, (model, _, _) in MODELS.items():
        if isinstance(fit, model):
            return name
    raise TypeError(f"expected a fit, not {type(fit).__name__}")


def canonical_json(value: object) -> str:
    """Return JSON text that is the same for equal values, with numpy's types read as Python's."""

    def plain(item: object) -> object:
        if isinstance(item, np.ndarray | np.generic):
            return item.tolist()
        raise TypeError(f"a key must be made of JSON values and arrays, not {type(item).__name__}")

    return json.dumps(value, sort_keys=True, separators=(",", ":"), default=plain)


def save(path: str | PathLike[str], fits: Fit | Mapping[str, Fit], *, key: object = None, samples: bool = True) -> None:
    """Write a fit, or a bundle of named fits, atomically. `key` records what determined them."""
    write_file(path, artifact_content(fits, key=key, samples=samples))


def artifact_content(fits: Fit | Mapping[str, Fit], *, key: object = None, samples: bool = True) -> bytes:
    bundle = {"fit": fits} if isinstance(fits, Fit) else fits
    # The oldest format that holds the fits, so that older releases read what they can.
    is_new = (isinstance(fit, PlaneDifference) or (isinstance(fit, Lines) and fit.jumps) for fit in bundle.values())
    image, version = io.BytesIO(), FORMAT_VERSION if any(is_new) else 1
    with h5py.File(image, "w", userblock_size=_HEADER_BYTES, libver=("v110", "v110")) as file:
        file.attrs.update(
            format="pwlfit", format_version=version, fitter_version=FITTER_VERSION, description=_DESCRIPTION
        )
        index = [
            {"name": name, **_write_fit(file.create_group(f"fits/{number}"), fit, samples)}
            for number, (name, fit) in enumerate(bundle.items())
        ]
        file["key"], file["index"] = np.bytes_(canonical_json(key)), np.bytes_(canonical_json(index))
    body = image.getvalue()[_HEADER_BYTES:]
    return _header(body) + body


def load(path: str | PathLike[str], name: str | None = None) -> Fit:
    """Read a file's only fit, or the one called `name`."""
    artifact = read_artifact(expand_home(path))
    return artifact.fits[artifact.resolve(name)]


def load_bundle(path: str | PathLike[str]) -> dict[str, Fit]:
    """Read all of a file's fits, by name."""
    return read_artifact(expand_home(path)).fits


def read_artifact(path: Path) -> Artifact:
    """Read a file, or raise ArtifactError with the reason why it cannot be used."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise ArtifactError(f"{path} cannot be read: {error.strerror}") from None
    intact = content[:_HEADER_BYTES] == _header(content[_HEADER_BYTES:])
    if not intact and content.startswith(_HEADER_START):
        raise ArtifactError(
            _newer_version(path, content) or f"{path} is damaged or was edited: its checksum does not match"
        )
    try:
        with h5py.File(io.BytesIO(content)) as file:
            if file.attrs.get("format") != "pwlfit":
                raise ArtifactError(f"{path} is an HDF5 file, but not a pwlfit artifact")
            if file.attrs["format_version"] > FORMAT_VERSION:
                raise ArtifactError(_too_new(path, file.attrs["format_version"]))
            fits = {entry["name"]: _read_fit(file, entry) for entry in json.loads(file["index"][()])}
            versions = int(file.attrs["fitter_version"]), int(file.attrs["format_version"])
            return Artifact(path, fits, file["key"][()].decode(), *versions)
    except ArtifactError:
        raise
    except (OSError, KeyError, RuntimeError, TypeError, ValueError) as error:
        raise ArtifactError(f"{path} is damaged or is not a pwlfit artifact: {error}") from None


def _header(body: bytes) -> bytes:
    return (_HEADER_START + hashlib.sha256(body).hexdigest().encode() + b"\n").ljust(_HEADER_BYTES, b"\0")


def _too_new(path: Path, version: int) -> str:
    return f"{path} has format version {version}, newer than the {FORMAT_VERSION} that this pwlfit reads; upgrade it"


def _newer_version(path: Path, content: bytes) -> str | None:
    """A later format may be sealed in another way, and should not be called damaged for that."""
    try:
        with h5py.File(io.BytesIO(content)) as file:
            version = int(file.attrs["format_version"])
    except (OSError, KeyError, OverflowError, RuntimeError, TypeError, ValueError):
        return None
    return _too_new(path, version) if version > FORMAT_VERSION else None


def _write_fit(group: h5py.Group, fit: Fit, with_samples: bool) -> dict[str, Any]:
    model = model_name(fit)
    _, arrays, settings = MODELS[model]
    for name in arrays:
        group[name] = getattr(fit, name)
    entry = {name: getattr(fit, name) for name in ("box", *settings)}
    entry |= {"model": model, "group": group.name, "samples": []}
    entry |= {name: asdict(errors) for name in _MEASURES if (errors := getattr(fit, name))}
    entry |= {"masked": True} if fit.masked else {}
    if with_samples and fit.samples is not None:
        count = len(fit.samples.y)
        kept = np.sort(np.random.default_rng(0).choice(count, min(count, MAX_STORED_SAMPLES), replace=False))
        for name, array in vars(fit.samples).items():
            if array is not None:
                group[f"samples/{name}"] = array[kept]
                entry["samples"].append(name)
    return entry


def _read_fit(file: h5py.File, entry: dict[str, Any]) -> Fit:
    model, arrays, settings = MODELS[entry["model"]]
    fields: dict[str, Any] = {name: _read_array(file, f"{entry['group']}/{name}") for name in arrays}
    fields |= {name: entry[name] for name in settings}
    fields |= {name: kind(**entry[name]) for name, kind in _MEASURES.items() if name in entry}
    fields["masked"] = bool(entry.get("masked"))
    if entry["samples"]:
        stored = {name: _read_array(file, f"{entry['group']}/samples/{name}") for name in entry["samples"]}
        fields["samples"] = Samples(**stored)
    return model(**fields)


def _read_array(file: h5py.File, name: str) -> Array:
    # h5py's low-level calls take a third of the time of file[name][()], which tells in a bundle of hundreds.
    dataset = h5py.h5d.open(file.id, name.encode())
    array = np.empty(dataset.shape)
    dataset.read(h5py.h5s.ALL, h5py.h5s.ALL, array, h5py.h5t.NATIVE_DOUBLE)
    array.flags.writeable = False
    return array
