"""A cache of numba's compiled code in which any fault costs only the time to compile.

numba's own cache raises on a damaged file and on a full disk. It also writes an index before the code and reuses file
names, so a kill between the two can leave the index pointing at the code of an older source. This cache has no index:
each file is named after everything that its code depends on, and appears whole or not at all.
"""

import hashlib
import logging
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching

from pwlfit.atomic import probe_folder

logger = logging.getLogger("pwlfit")

# For each function. That leaves room for several signatures, CPUs and Python versions that share a folder.
FILES_KEPT = 16


def cached_njit(function: Callable[..., Any], also_from: Iterable[Path] = (), **options: Any) -> Callable[..., Any]:
    """Compile on first use, and cache beside the source, else in the user's cache folder, else not at all.

    numba notices changes to the function's own file only. `also_from` names the files of the kernels that it calls.
    """
    dispatcher = numba.njit(**options)(function)
    try:
        dispatcher._cache = _cache_class()(function, [path.read_bytes() for path in also_from])
    except Exception as error:  # No folder can be written, or a later numba is built otherwise.
        logger.debug("%s is compiled on every run: %s", function.__name__, error)
    return dispatcher


def is_cached(dispatcher: Any) -> bool:
    """Tell whether code for the present sources and this CPU is on disk, for any types of arguments."""
    try:
        return dispatcher._cache.has_code(dispatcher.targetctx.codegen())
    except (AttributeError, OSError):  # It has no cache, or the folder cannot be read.
        return False


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:12]


class _ProbingOnce:
    """Replaces a locator's test of its folder, which on Windows all but hangs where writing is not allowed."""

    def ensure_cache_path(self: Any) -> None:
        folder = Path(self.get_cache_path())
        folder.mkdir(parents=True, exist_ok=True)
        probe_folder(folder)


@cache
def _cache_class() -> type:
    """This builds on numba's private classes, so it runs where `cached_njit` can catch a failure."""

    class Storage(caching.CompileResultCacheImpl):
        _locator_classes = tuple(
            type(locator.__name__, (_ProbingOnce, locator), {})
            for locator in caching.CompileResultCacheImpl._locator_classes
        )

    class CodeCache(caching.FunctionCache):
        _impl_class = Storage

        def __init__(self, function: Callable[..., Any], other_sources: list[bytes]) -> None:
            super().__init__(function)
            self._folder = Path(self.cache_path)
            self._sources = _digest((numba.__version__, self._impl.locator.get_source_stamp(), other_sources))

        def _stem(self, codegen: Any) -> str:
            # numba's key holds the CPU, the function's bytecode and its closure.
            return f"{self._impl.filename_base}.{_digest((self._sources, self._index_key(None, codegen)))}"

        def _file_name(self, signature: Any, codegen: Any) -> str:
            return f"{self._stem(codegen)}.{_digest(signature)}.nbc"

        def has_code(self, codegen: Any) -> bool:
            return any(self._folder.glob(f"{self._stem(codegen)}.*.nbc"))

        def _load_overload(self, signature: Any, context: Any) -> Any:
            try:
                saved_for, code = self._cache_file._load_data(self._file_name(signature, context.codegen()))
                # Different types can print alike, and so share a file's name.
                return self._impl.rebuild(context, code) if saved_for == signature else None
            except Exception as error:
                logger.debug("No usable compiled code in %s: %r", self._folder, error)
                return None

        def _save_overload(self, signature: Any, compiled: Any) -> None:
            try:
                if self._impl.check_cachable(compiled):
                    self._impl.locator.ensure_cache_path()
                    self.flush(keep=FILES_KEPT - 1)
                    name = self._file_name(signature, compiled.codegen)
                    self._cache_file._save_data(name, (signature, self._impl.reduce(compiled)))
            except Exception as error:
                logger.debug("The compiled code cannot be kept in %s: %r", self._folder, error)

        def flush(self, keep: int = 0) -> None:
            """Delete all but the newest of the function's files, also those from when it began on another line."""
            files = self._folder.glob(f"{self._impl.filename_base.rpartition('-')[0]}-*.nb[ci]*")
            with suppress(OSError):  # Another process may be doing the same.
                for path in sorted(files, key=lambda path: path.stat().st_mtime_ns, reverse=True)[keep:]:
                    path.unlink()

    return CodeCache
