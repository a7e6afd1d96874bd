"""The `henmodel` entry point."""

import logging
import sys
from typing import Annotated

import typer

from henmodel import __version__
from henmodel.core.errors import HenmodelError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"henmodel {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Design heat exchanger networks."""


def main() -> None:
    logging.basicConfig(format="%(message)s")
    for package in ("henmodel", "pwlfit"):
        logging.getLogger(package).setLevel(logging.INFO)
    try:
        app()
    except HenmodelError as error:
        print(f"henmodel: {error}", file=sys.stderr)
        sys.exit(error.exit_code)
    except KeyboardInterrupt:
        sys.exit(130)
