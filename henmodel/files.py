"""Atomic file writing, with henmodel's errors. A file that another program holds sends the output elsewhere."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from henmodel.errors import InputError
from pwlfit.atomic import expand_home, probe_folder, write_file, write_folder

__all__ = ["expand_home", "require_writable", "write_atomically", "write_together"]


def write_atomically(path: str | Path, content: str | bytes) -> Path:
    """Return where the content now is: at `path`, or if that is locked, beside it with a warning."""
    with _as_input_error():
        return write_file(path, _encoded(content))


def write_together(folder: str | Path, files: Mapping[str, str | bytes]) -> Path:
    """Replace all of the files or none. Return their folder: if any is locked, a new one inside, with a warning."""
    with _as_input_error():
        return write_folder(folder, {name: _encoded(content) for name, content in files.items()})


def require_writable(folder: Path) -> None:
    """Fail before the work, not after it. Creates nothing that stays."""
    existing = next((path for path in (folder, *folder.absolute().parents) if os.path.lexists(path)), None)
    if existing is None:
        raise InputError(f"{folder}: cannot hold the results: there is no drive {folder.anchor}")
    if not os.path.isdir(existing):
        raise InputError(f"{folder}: cannot hold the results: {existing} is not a folder")
    try:
        probe_folder(existing)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}; choose another with --out") from None


def _encoded(content: str | bytes) -> bytes:
    return content.encode() if isinstance(content, str) else content


@contextmanager
def _as_input_error() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be written: {error.strerror}") from error
