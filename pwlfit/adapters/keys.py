"""Arguments whose entries have keys, such as dictionaries, put into one order. And names that no model has yet."""

from collections.abc import Callable, Collection, Container, Hashable, Iterable, Mapping, Sequence
from itertools import count
from typing import Any

import numpy as np

from pwlfit.exceptions import FitError

_LISTED_KEYS = 5


def by_key(value: Any) -> dict[Hashable, Any] | None:
    """Return the entries of a mapping or a pandas Series, and None for anything else."""
    is_series = type(value).__name__ == "Series" and hasattr(value, "index")
    if not (is_series or isinstance(value, Mapping)):
        return None
    entries = {key[0] if isinstance(key, tuple) and len(key) == 1 else key: entry for key, entry in value.items()}
    if len(entries) < len(value):
        raise FitError(f"a {type(value).__name__} lists a key twice, so its entries cannot be paired")
    return entries


def label(argument: str) -> str:
    """Return what a message calls an argument of a formulation."""
    if argument.startswith("input"):
        return f"input {int(argument.removeprefix('input')) + 1}"
    return "the output" if argument == "output" else argument


def check_same_keys(name: str, keys: Collection[Any], other_name: str, other_keys: Collection[Any]) -> None:
    findings = []
    for owner, own, others in ((name, keys, set(other_keys)), (other_name, other_keys, set(keys))):
        if alone := [key for key in own if key not in others]:
            more = f" and {len(alone) - _LISTED_KEYS} more" if len(alone) > _LISTED_KEYS else ""
            findings.append(f"only {owner} has {', '.join(map(repr, alone[:_LISTED_KEYS]))}{more}")
    if findings:
        raise FitError(f"{name} and {other_name} have keys or coordinates that do not match: {'; '.join(findings)}")


def no_order(name: str) -> FitError:
    return FitError(
        f"{name} has no keys, and the other arguments list theirs in different orders, so its entries cannot be "
        "paired: give it keys too, as in a dictionary"
    )


def arranged_off(off: Any, arrange: Callable[[Any, str], Any]) -> Any:
    """Return `off` with each value that differs by entry passed through `arrange`, which also gets its name."""
    if not isinstance(off, list | tuple):
        return off

    def arranged(entry: Any, name: str) -> Any:
        if isinstance(entry, list | tuple):
            return [arrange(end, name) for end in entry]
        pairs = by_key(entry)
        if pairs and any(isinstance(each, list | tuple) for each in pairs.values()):
            ends = {key: each if isinstance(each, Sequence) else (each, each) for key, each in pairs.items()}
            if any(len(each) != 2 for each in ends.values()):
                raise FitError(f"each entry of {name} must be a value or (low, high)")
            return [arrange({key: each[end] for key, each in ends.items()}, name) for end in (0, 1)]
        return None if entry is None else arrange(entry, name)

    return [arranged(entry, f"off[{axis}]") for axis, entry in enumerate(off)]


def unused_prefix(name: str, endings: Iterable[str], taken: Container[str]) -> str:
    """Return `name`, or it with a number, such that none of the `endings` makes a name that is taken."""
    endings = list(endings)
    prefixes = (f"{name}{number or ''}" for number in count())
    return next(prefix for prefix in prefixes if not any(prefix + ending in taken for ending in endings))


def object_array(value: Any) -> np.ndarray:
    """numpy would look inside an expression for a length, so each is put into its place by hand."""
    if isinstance(value, np.ndarray):
        return value.astype(object)
    if isinstance(value, list | tuple):
        return np.stack([object_array(each) for each in value]) if value else np.empty(0, object)
    array = np.empty((), object)
    array[()] = value.item() if isinstance(value, np.generic) else value
    return array
