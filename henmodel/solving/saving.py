"""Put a result in a folder without losing the one that is there."""

import itertools
import os
import tempfile
from pathlib import Path

from henmodel.core.errors import InputError
from henmodel.core.result import Result, load_result


def require_writable(folder: Path) -> None:
    """Fail before the solve, not after it. Creates nothing that stays."""
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not existing.is_dir():
        raise InputError(f"{folder}: cannot hold the results: {existing} is not a folder")
    if (folder / "result.json").is_dir():
        raise InputError(f"{folder}: cannot hold the results: result.json in it is a folder")
    try:
        tempfile.TemporaryFile(dir=existing).close()
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}; choose another with --out") from None


def save_keeping_earlier(result: Result, folder: Path) -> Path | None:
    """Write `result.json`. A different result of that name is kept under a new one, which is returned."""
    path, kept = folder / "result.json", None
    if path.exists() and not _holds_same(path, result):
        kept = next(name for n in itertools.count(1) if not (name := folder / f"result-earlier-{n}.json").exists())
        path.rename(kept)
    result.save(path)
    return kept


def _holds_same(path: Path, result: Result) -> bool:
    try:
        earlier = load_result(path)
    except InputError:
        return False
    fields = ("case", "options", "streams", "exchangers", "alternatives", "lower_bound")
    return all(getattr(earlier, field) == getattr(result, field) for field in fields)
