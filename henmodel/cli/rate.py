"""`henmodel rate`."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from henmodel.cli.table_flags import with_table_flags
from henmodel.errors import InputError


@with_table_flags(rules=False)
def rate(
    source: Annotated[str, typer.Argument(metavar="CASE", help="A case file, a stream table, or a result.json.")],
    network: Annotated[
        Path | None, typer.Option(metavar="RESULT.json", help="Rate this solved network on the case's streams.")
    ] = None,
    throughput: Annotated[
        float, typer.Option(metavar="FACTOR", help="Multiplies every process flow, as in 1.1.")
    ] = 1.0,
    min_approach: Annotated[float | None, typer.Option(metavar="K", help="Replaces the case's own.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the rating as JSON.")] = False,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write a page with the grid diagram.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a different rating in DIR.")] = False,
    *,
    table: dict[str, Any],
) -> None:
    """Simulate an existing network from its areas, and show where it wastes heat."""
    from henmodel.report.pages.write import rating_json, write_rating
    from henmodel.report.summary import print_rating
    from henmodel.solving import rate as rater

    rating = rater.rate(source, network, throughput=throughput, min_approach=min_approach, **table)
    if out and not overwrite and _holds_other(out / "rating.json", rating_json(rating)):
        raise InputError(f"{out}: holds a different rating: choose another folder, or give --overwrite")
    page = write_rating(rating, out) if out else None
    if as_json:
        typer.echo(json.dumps(rating.to_dict(), indent=1))
    else:
        print_rating(rating)
    if page or not as_json:
        typer.echo(f"Report: {page}" if page else "For the grid diagram, add --out DIR.", err=as_json)


def _holds_other(path: Path, content: str) -> bool:
    try:
        return path.exists() and path.read_bytes() != content.encode()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
