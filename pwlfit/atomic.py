"""Write files completely or not at all, and elsewhere if another program holds them."""

import errno
import itertools
import os
import secrets
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

# A virus scanner or a synchronising service holds a file only for a moment.
_PAUSES = (0.05, 0.2)
_LOCKED = "it is open in another program, such as Excel, or is read-only"


class LockedError(PermissionError):
    """The file `filename` cannot be replaced, although its folder can be written. On Windows, Excel causes this."""


class LockedFileWarning(UserWarning):
    """A file could not be replaced, so the output has gone to another place, which the message names."""


def expand_home(path: str | os.PathLike[str]) -> Path:
    """A first folder `~` is the user's home. Names such as Excel's `~$streams.xlsx` are left alone."""
    path = Path(path)
    return Path(os.path.expanduser(path)) if path.parts[:1] == ("~",) else path


def probe_folder(folder: Path) -> None:
    """Raise OSError if no file can be made in the folder.

    On Windows `os.access` ignores permissions, and tempfile, trusting it, tries again almost for ever.
    """
    probe = _temporary_in(folder)
    probe.touch(exist_ok=False)
    _remove(probe)


def replace_files(files: Mapping[Path, bytes]) -> None:
    """Replace all of the files, or raise OSError and leave all as they were."""
    temporaries = {path: _temporary_in(path.parent) for path in files}
    earlier: dict[Path, bytes | None] = {}
    try:
        for path, temporary in temporaries.items():
            with _blaming(path):
                path.parent.mkdir(parents=True, exist_ok=True)
                if path.is_dir():
                    raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR))
                temporary.write_bytes(files[path])
        for path, temporary in temporaries.items():
            with _blaming(path, may_be_locked=True):
                content = path.read_bytes() if len(files) > 1 and path.is_file() else None
                _replace_patiently(temporary, path)
                earlier[path] = content
    except BaseException:
        if len(earlier) < len(files):
            _restore(earlier)
        raise
    finally:
        for temporary in temporaries.values():
            _remove(temporary)


def write_file(path: str | os.PathLike[str], content: bytes) -> Path:
    """Return where the content now is: at `path`, or if that is locked, beside it with a warning."""
    path = expand_home(path)
    try:
        replace_files({path: content})
    except LockedError as error:
        path = unused_path(path.parent, f"{path.stem}-new-", path.suffix)
        replace_files({path: content})
        warn_of_lock(error.filename, path)
    return path


def write_folder(folder: str | os.PathLike[str], files: Mapping[str, bytes]) -> Path:
    """Write files that belong together, and return their folder: if any is locked, a new one inside, with a warning."""
    folder = expand_home(folder)
    try:
        replace_files({folder / name: content for name, content in files.items()})
    except LockedError as error:
        folder = unused_path(folder, "new-")
        replace_files({folder / name: content for name, content in files.items()})
        warn_of_lock(error.filename, folder)
    return folder


def unused_path(folder: Path, prefix: str, suffix: str = "") -> Path:
    """The first free name with a number between `prefix` and `suffix`."""
    candidates = (folder / f"{prefix}{number}{suffix}" for number in itertools.count(1))
    return next(path for path in candidates if not os.path.lexists(path))


def warn_of_lock(locked: str | Path, instead: Path) -> None:
    message = f"{locked}: cannot be replaced: {_LOCKED}. The earlier output is unchanged, and the new is in {instead}"
    warnings.warn(message, LockedFileWarning, stacklevel=3)


@contextmanager
def reporting_locks(report: Callable[[str], object]) -> Iterator[None]:
    """Give the message of each LockedFileWarning to `report`, in place of showing it."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", LockedFileWarning)
        show_others = warnings.showwarning

        def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
            if category is LockedFileWarning:
                report(str(message))
            else:
                show_others(message, category, *place, **more)

        warnings.showwarning = show
        yield


def _temporary_in(folder: Path) -> Path:
    return folder / f".{secrets.token_hex(6)}.tmp"


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def _replace_patiently(temporary: Path, path: Path) -> None:
    for pause in _PAUSES:
        with suppress(PermissionError):
            return os.replace(temporary, path)
        time.sleep(pause)
    return os.replace(temporary, path)


def _restore(earlier: Mapping[Path, bytes | None]) -> None:
    for path, content in earlier.items():
        if content is None:
            _remove(path)
        else:
            replace_files({path: content})


@contextmanager
def _blaming(path: Path, *, may_be_locked: bool = False) -> Iterator[None]:
    """Let errors name the user's file, not the temporary one."""
    try:
        yield
    except OSError as error:
        if may_be_locked and isinstance(error, PermissionError):
            raise LockedError(errno.EACCES, _LOCKED, str(path)) from error
        raise type(error)(error.errno, error.strerror or str(error), str(path)) from error
