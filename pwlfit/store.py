"""A cache of fits, keyed by what determines them."""

import hashlib
import logging
import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from platformdirs import user_cache_path

from pwlfit.artifacts import FITTER_VERSION, artifact_content, canonical_json, read_artifact
from pwlfit.atomic import LockedError, expand_home, replace_files
from pwlfit.exceptions import ArtifactError
from pwlfit.models import Fit

logger = logging.getLogger("pwlfit")


class Store:
    """Looks for fits in read-only folders and a cache, and adds to the cache what it has to make.

    The cache is `cache`, else the folder in $PWLFIT_CACHE, else the user's cache folder. Files are replaced whole,
    so any number of processes can share one.
    """

    def __init__(
        self, read_only: Iterable[str | os.PathLike[str]] = (), cache: str | os.PathLike[str] | None = None
    ) -> None:
        folders = [read_only] if isinstance(read_only, str | os.PathLike) else read_only
        self.read_only = tuple(map(expand_home, folders))
        self.cache = expand_home(cache or os.environ.get("PWLFIT_CACHE") or user_cache_path("pwlfit", appauthor=False))

    def cached(
        self, name: str, key: object, make: Callable[[], Mapping[str, Fit]], *, samples: bool = False
    ) -> dict[str, Fit]:
        """Return the bundle stored under `name` and `key`, calling `make` only if there is no usable one.

        `key` must hold everything that determines the fits, as JSON values or arrays. `samples` keeps their data.
        """
        key_text = canonical_json(key)
        filename = _filename(name, key, samples)
        problems = []
        for path in (folder / filename for folder in (*self.read_only, self.cache)):
            if os.path.exists(path):
                try:
                    return _read_current(path, key_text)
                except ArtifactError as error:
                    problems.append(error)
        for problem in problems:
            logger.warning("%s. Fitting again.", problem)
        # A miss returns what a hit would, so that callers cannot come to depend on the difference.
        fits = {label: fit if samples else replace(fit, samples=None) for label, fit in make().items()}
        self.keep(name, key, fits, samples=samples)
        return fits

    def keep(self, name: str, key: object, fits: Mapping[str, Fit], *, samples: bool = False) -> Path | None:
        """Put a bundle into the cache, in place of any under this `name` and `key`. Returns its file, if it could."""
        path = self.cache / _filename(name, key, samples)
        try:
            replace_files({path: artifact_content(fits, key=key, samples=samples)})
            return path
        except LockedError:
            logger.debug("Another process holds %s, which it has just made.", path)
        except OSError as error:
            logger.warning(
                "Cannot keep the fits in %s (%s). Set PWLFIT_CACHE to a writable folder.", self.cache, error.strerror
            )
        return None


def _filename(name: str, key: object, samples: bool) -> str:
    digest = hashlib.sha256(canonical_json([name, canonical_json(key), samples]).encode()).hexdigest()[:16]
    return f"{re.sub(r'[^A-Za-z0-9_-]', '_', name)[:80]}-{digest}.h5"


def _read_current(path: Path, key_text: str) -> dict[str, Fit]:
    artifact = read_artifact(path)
    if artifact.fitter_version != FITTER_VERSION:
        raise ArtifactError(f"{path} is stale: fitter version {artifact.fitter_version} made it, not {FITTER_VERSION}")
    if artifact.key != key_text:
        raise ArtifactError(f"{path} is stale: it was made for another key")
    return artifact.fits
