"""`henmodel paper`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from henmodel.errors import InputError, NoNetworkError


def paper(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Folder for figures and tables.")] = Path("paper_figures"),
    resolve: Annotated[
        bool, typer.Option("--resolve", help="Solve again first, into DIR/results. All options below need it.")
    ] = False,
    case: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this case, such as cs1-var or cs2. Repeatable.")
    ] = None,
    only: Annotated[
        str | None,
        typer.Option(
            metavar="paper|best|gurobi", help="Only the paper's formulation, the default method, or Gurobi's run."
        ),
    ] = None,
    time_limit: Annotated[float | None, typer.Option(metavar="SECONDS", help="Limit of each run.")] = None,
    paper_time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Limit of each run of the paper's formulation: 300.")
    ] = None,
    best_time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Limit of each run of the default method: 300.")
    ] = None,
    solver: Annotated[str | None, typer.Option(metavar="highs|gurobi", help="MILP solver: highs.")] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="Random seed: 0.")] = None,
    workers: Annotated[int | None, typer.Option(metavar="N", help="Cores for each run: all.")] = None,
) -> None:
    """Draw the paper's figures and tables, from recorded runs or new ones."""
    given = {
        "cases": case or None,
        "only": only,
        "paper_time_limit": time_limit if paper_time_limit is None else paper_time_limit,
        "best_time_limit": time_limit if best_time_limit is None else best_time_limit,
        "solver": solver,
        "seed": seed,
        "workers": workers,
    }
    settings: dict[str, Any] = {key: value for key, value in given.items() if value is not None}
    if settings and not resolve:
        raise InputError("options other than --out apply to new runs: add --resolve, or leave them out to redraw")

    from henmodel.paper import draw_paper, resolve_paper

    failed = resolve_paper(out, **settings) if resolve else []
    typer.echo(f"Figures and tables: {draw_paper(out)}")
    if failed:
        raise NoNetworkError(
            f"{', '.join(failed)}: failed or found no network in time, as said above, so the earlier results are shown"
        )
