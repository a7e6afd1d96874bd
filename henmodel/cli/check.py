"""`henmodel check`."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from henmodel.cli.table_flags import with_table_flags


@with_table_flags()
def check(
    case: Annotated[str, typer.Argument(help="A case file, a stream table, or a bundled name such as cs1-base.")],
    result: Annotated[Path, typer.Argument(help="A result.json, from henmodel or any other program.")],
    min_approach: Annotated[float | None, typer.Option(help="Replaces the case's minimum approach, in K.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print valid, tac, units and faults as JSON.")] = False,
    *,
    table: dict[str, Any],
) -> None:
    """Check a network against a case and give its exact cost. Exits 1 if it is invalid."""
    from henmodel.inputs import load_case
    from henmodel.network import check as verify
    from henmodel.network.result import load_network
    from henmodel.options import make_options

    make_options(min_approach=min_approach)
    plant, network = load_case(case, min_approach=min_approach, **table), load_network(result)
    verdict = verify.check(plant, network)
    units = len(network.exchangers)
    if as_json:
        typer.echo(json.dumps({"valid": verdict.valid, "tac": verdict.tac, "units": units, "faults": verdict.faults}))
    elif verdict.valid:
        currency = f" {plant.currency}" if plant.currency else ""
        typer.echo(f"Valid: {units} exchangers, exact cost {verdict.tac:,.2f}{currency} per year.")
    else:
        typer.echo("\n".join([f"{result} is not valid for {case}:", *(f"  {fault}" for fault in verdict.faults)]))
    if not verdict.valid:
        raise typer.Exit(1)
