"""Mend a slip of one letter in the words of a heading."""

import re
from functools import lru_cache

_WORDS = re.findall(
    r"\w+",
    """temperature temp supply target inlet outlet initial final tin tout stream name type zone utility duty heat load
    enthalpy capacity flow flowrate rate mass specific latent film transfer coefficient fouling contribution approach
    minimum maximum price cost emissions forbidden exchanger area exponent fixed interest operating hours available
    boiling saturation cold correction annualisation""",
)
# Words in their own right, though one letter from one of those.
_OTHER_WORDS = {"steam", "prime", "outset", "inset", "fired", "coiling", "finale", "temperatur"}
# A shorter word is too easily another one, as Tmin is beside Tin, so it may only swap or double its letters.
_SHORTEST_FREE_WORD = 5


def respelt(text: str) -> str:
    """What stands in brackets is left alone, since it may be a unit."""
    name, *rest = re.split(r"(?=[(\[{])", text, maxsplit=1)
    return re.sub(r"[A-Z]?[a-z]+|[A-Z]+", lambda word: _meant(word[0]), name) + "".join(rest)


@lru_cache(maxsize=4096)
def _meant(typed: str) -> str:
    lower = typed.lower()
    if lower in _WORDS or lower in _OTHER_WORDS:
        return typed
    near = [word for word in _WORDS if word[0] == lower[0] and _is_slip(lower, word)]
    if len(near) != 1:
        return typed
    return near[0].capitalize() if typed[0].isupper() else near[0]


def _is_slip(typed: str, word: str) -> bool:
    at = next((at for at, pair in enumerate(zip(typed, word, strict=False)) if pair[0] != pair[1]), None)
    at = min(len(typed), len(word)) if at is None else at
    swapped = typed[at : at + 2] == word[at : at + 2][::-1] and typed[at + 2 :] == word[at + 2 :]
    added = typed[at + 1 :] == word[at:]
    if len(word) < _SHORTEST_FREE_WORD:
        return swapped or (added and typed[at] == typed[at - 1])
    return swapped or added or word[at + 1 :] in (typed[at:], typed[at + 1 :])
