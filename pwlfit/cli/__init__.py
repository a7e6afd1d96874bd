"""The `pwlfit` command. Each subcommand imports what it needs when it runs, so that `--help` is quick."""

import logging
import sys

import typer

from pwlfit.cli import fitting, viewing
from pwlfit.exceptions import ArtifactError, FitError

__all__ = ["main"]

app = typer.Typer(
    help="Fit piecewise-linear models to data, for use in mixed-integer linear programs.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
app.command("fit")(fitting.fit)
app.command("eval")(viewing.evaluate)
app.command("show")(viewing.show)
app.command("tradeoff")(fitting.tradeoff)


def main() -> None:
    """Run the command. Bad input ends it with one message and exit code 2."""
    logger, notices = logging.getLogger("pwlfit"), logging.StreamHandler()
    logger.addHandler(notices)
    logger.setLevel(logging.INFO)
    try:
        app(prog_name="pwlfit")
    except (ArtifactError, FitError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    finally:
        logger.removeHandler(notices)
