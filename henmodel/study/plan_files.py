"""Read sweeps from a plan file or from `KEY=VALUES` arguments."""

import tomllib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from henmodel.errors import InputError
from henmodel.files import expand_home
from henmodel.inputs import bundled_cases
from henmodel.options import Options
from henmodel.plant.case import RULE_KEYS
from pwlfit.textfiles import TextFileError, read_text

FORMAT_VERSION = 1
_MAX_PLAN_BYTES = 1_000_000


def read_plan(path: str | Path) -> list[dict[str, Any]]:
    """The sweeps of a TOML plan: each `[[sweep]]` on top of the file's other keys, or those keys alone."""
    path = expand_home(path)
    try:
        shared = tomllib.loads(read_text(path, _MAX_PLAN_BYTES).content)
    except TextFileError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not valid TOML: {error}") from None
    version = shared.pop("format_version", FORMAT_VERSION)
    if version != FORMAT_VERSION:
        raise InputError(f"{path}: has format_version {version!r}, but this henmodel reads {FORMAT_VERSION}")
    tables = shared.pop("sweep", [{}])
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise InputError(f"{path}: start each sweep with [[sweep]], in double brackets")
    sweeps = [_flattened(shared) | _flattened(table) for table in tables]
    for sweep in sweeps:
        if "case" in sweep:
            sources = sweep["case"] if isinstance(sweep["case"], list) else [sweep["case"]]
            sweep["case"] = [_beside(path, source) for source in sources]
    return sweeps


def parse_settings(arguments: Iterable[str]) -> dict[str, list[Any]]:
    """Read `grid=2,4` and `UC.t_out=20,16:30`, where a colon makes a range. A repeated key gathers its values."""
    settings: dict[str, list[Any]] = {}
    for argument in arguments:
        key, _, values = (part.strip() for part in argument.rpartition("="))
        texts = [text.strip() for text in values.split(",")]
        if not key or not all(texts):
            raise InputError(f"--set {argument}: write KEY=VALUE or KEY=VALUE,VALUE, such as grid=2,4,8")
        settings.setdefault(_spelt(key), []).extend(map(_value, texts))
    return settings


def _spelt(key: str) -> str:
    """Options may be spelt as their flags are."""
    as_option = key.replace("-", "_").replace("milp_encoding", "encoding")
    return as_option if as_option in (*Options.model_fields, "cross_zone", *RULE_KEYS) else key


def _value(text: str) -> Any:
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    for read in (int, float, lambda text: [float(end) for end in text.split(":")]):
        with suppress(ValueError):
            return read(text)
    return text


def _flattened(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """TOML reads `UC.price = 5` as nested tables."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        name = prefix + key
        flat |= _flattened(value, f"{name}.") if isinstance(value, dict) else {_spelt(name): value}
    return flat


def _beside(plan: Path, source: Any) -> Any:
    return plan.parent / source if isinstance(source, str) and source not in bundled_cases() else source
