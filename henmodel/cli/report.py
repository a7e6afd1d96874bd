"""`henmodel report`."""

from pathlib import Path
from typing import Annotated

import typer

from henmodel.errors import InputError


def report(
    result_file: Annotated[Path, typer.Argument(metavar="RESULT.json", help="A result, or the folder that holds it.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Folder for the report. Default: the result's own.")
    ] = None,
    pdf: Annotated[bool, typer.Option("--pdf", help="Also write the grid diagram as a PDF.")] = False,
) -> None:
    """Check a result and redraw its report, without solving again."""
    from henmodel.network.result import load_result
    from henmodel.report import print_summary, write_report
    from henmodel.report.load import load_verified

    result = load_verified(result_file)
    folder = out or (result_file if result_file.is_dir() else result_file.parent)
    resident = folder / "result.json"
    if resident.exists() and load_result(resident) != result:
        raise InputError(f"{folder}: holds a different result and its report; choose another folder with --out")
    page = write_report(result, folder, pdf=pdf)
    print_summary(result)
    typer.echo(f"Report: {page}")
