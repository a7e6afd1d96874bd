"""Find a case by bundled name or path."""

import tomllib
from pathlib import Path

from henmodel.core.case import Case
from henmodel.inputs.validation import make_case

_BUNDLED = Path(__file__).parent.parent / "cases"


def bundled_cases() -> list[str]:
    """The names of the cases that come with henmodel."""
    return sorted(path.stem for path in _BUNDLED.glob("*.toml"))


def load_case(source: str | Path) -> Case:
    path = _BUNDLED / f"{source}.toml" if str(source) in bundled_cases() else Path(source)
    return make_case(tomllib.loads(path.read_text("utf-8")), str(source))
