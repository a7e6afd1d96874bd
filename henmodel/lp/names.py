"""Row and column names that MPS and LP readers accept. They are made only for an export."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

# LP readers allow 255 characters; the rest is room for a serial number.
_MAX_LENGTH = 240
_FORBIDDEN = re.compile(r"[^A-Za-z0-9_(),.]")
_KEYWORDS = "min|minimize|minimum|max|maximize|maximum|st|bounds?|free|end|bin|binary|binaries|gen|generals?|semis?|sos"
_MISREAD = re.compile(rf"[0-9.(),]|inf|nan|({_KEYWORDS})$", re.IGNORECASE)


class Block(NamedTuple):
    """Consecutive rows or columns that hold one array, in Fortran order."""

    name: str
    shape: tuple[int, ...]
    labels: ArrayLike | None = None


def names_of(blocks: Iterable[Block]) -> list[str]:
    """One legal, unique name per entry."""
    seen: Counter[str] = Counter()
    names = []
    for block in blocks:
        for name in map(_legal, _entry_names(block)):
            seen[name] += 1
            # No legal name holds a '#', so a numbered one cannot clash.
            names.append(name if seen[name] == 1 else f"{name}#{seen[name]}")
    return names


def _entry_names(block: Block) -> Iterator[str]:
    if block.labels is not None:
        return (f"{block.name}({label})" for label in np.ravel(block.labels, order="F"))
    if not block.shape:
        return iter([block.name])
    return (f"{block.name}({','.join(map(str, index[::-1]))})" for index in np.ndindex(block.shape[::-1]))


def _legal(name: str) -> str:
    if not name.isascii():
        name = "".join(char for char in unicodedata.normalize("NFKD", name) if not unicodedata.combining(char))
    name = _FORBIDDEN.sub("_", name)[:_MAX_LENGTH]
    return f"_{name}" if not name or _MISREAD.match(name) else name
