"""`henmodel targets`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from henmodel.cli.table_flags import with_table_flags
from henmodel.core.errors import InputError
from henmodel.core.files import write_atomically

if TYPE_CHECKING:
    from henmodel.core.case import Case
    from henmodel.core.targets import Targets

FORMAT_VERSION = 1


@with_table_flags(costs=False)
def targets(
    source: Annotated[str, typer.Argument(metavar="CASE", help="A case file, a stream table or a bundled name.")],
    min_approach: Annotated[float | None, typer.Option(metavar="K", help="Replaces the case's own.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the targets and curves as JSON.")] = False,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write the curves as PNG, SVG and JSON.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace different targets in DIR.")] = False,
    *,
    table: dict[str, Any],
) -> None:
    """Show the minimum heating and cooling, the pinch and the composite curves."""
    from henmodel.core.targets import pinch_targets
    from henmodel.inputs.sources import load_streams

    case = load_streams(source, min_approach=min_approach, **table)
    found = pinch_targets(case)
    document = json.dumps({"format_version": FORMAT_VERSION} | found.to_dict(), indent=1)
    written = _write(found, document, out, case.name or "", overwrite=overwrite) if out else []
    typer.echo(document if as_json else _summary(case, found))
    if written:
        typer.echo(f"Wrote {', '.join(map(str, written))}", err=as_json)


def _write(found: "Targets", document: str, directory: Path, title: str, *, overwrite: bool) -> list[Path]:
    from henmodel.report.curves import write_curves

    path, content = directory / "targets.json", f"{document}\n".encode()
    try:
        different = path.read_bytes() != content if path.exists() else any(directory.glob("curves.[ps][nv]g"))
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if different and not overwrite:
        raise InputError(f"{directory}: holds different targets or curves: choose another folder, or give --overwrite")
    write_atomically(path, content)
    return [*write_curves(found, directory, title), path]


def _summary(case: "Case", found: "Targets") -> str:
    pinches = "; ".join(f"{pinch.hot:g} °C hot, {pinch.cold:g} °C cold" for pinch in found.pinches)
    lines = [
        f"{case.name or 'The case'} at a minimum approach of {found.min_approach:g} K",
        f"  Minimum heating  {_power(found.min_heating)}",
        f"  Minimum cooling  {_power(found.min_cooling)}",
        f"  Heat recovered   {_power(found.max_recovery)}",
        f"  Pinch            {pinches or 'none: a threshold problem'}",
    ]
    if found.ranged:
        lines.append("Each minimum is the least over the streams' ranges; the rest goes with the least heating.")
    if case.forbidden:
        lines.append("Forbidden matches are not counted, and may raise both minima.")
    return "\n".join(lines)


def _power(kilowatts: float) -> str:
    return f"{kilowatts:,.0f} kW" if kilowatts >= 1e5 else f"{kilowatts:,.6g} kW"
