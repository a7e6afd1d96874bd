"""How fits and trade-offs show themselves, without importing the code that draws them."""

from pkgutil import resolve_name
from typing import Any

# "module:function" for each view. The package's root fills this in.
VIEWS: dict[str, str] = {}


def view(name: str, *arguments: object) -> Any:
    return resolve_name(VIEWS[name])(*arguments)
