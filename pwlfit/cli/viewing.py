"""`pwlfit eval` and `pwlfit show`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from pwlfit.atomic import reporting_locks
from pwlfit.cli.shared import AsJson, Decimal, FitFile, Inputs, Name, TextEncoding, writing
from pwlfit.exceptions import FitError

_KEY_CHARACTERS = 300


def evaluate(
    artifact: FitFile,
    points: Annotated[Path, typer.Argument(metavar="POINTS.csv", help="One column per input.")],
    name: Name = None,
    inputs: Inputs = None,
    decimal: Decimal = None,
    text_encoding: TextEncoding = None,
) -> None:
    """Print the fit's value at each point, one per line."""
    from pwlfit.artifacts import read_artifact
    from pwlfit.datafiles import read_points

    content = read_artifact(artifact)
    fit = content.fits[content.resolve(name)]
    fitted_to = _axis_names(json.loads(content.key), len(fit.box))[:-1]
    x = read_points(points, len(fit.box), inputs or (), fitted_to, decimal, text_encoding)
    typer.echo("\n".join(map(repr, fit(*x.T).tolist())))
    low, high = fit.box.T
    slack = 1e-9 * (high - low)
    if outside := ((x < low - slack) | (x > high + slack)).any(axis=1).sum():
        typer.echo(f"Warning: {outside} point(s) lie outside the domain {fit.box.tolist()}: extrapolated.", err=True)


def show(
    artifact: FitFile,
    name: Name = None,
    plot: Annotated[Path | None, typer.Option(help="Draw the fit and its error to a .png, .pdf or .svg.")] = None,
    as_json: AsJson = False,
) -> None:
    """Say what a file holds, and draw a fit with its error."""
    from pwlfit.artifacts import read_artifact
    from pwlfit.summary import describe, headline, summarise

    content = read_artifact(artifact)
    fits = content.fits
    if name is not None or plot is not None:
        name = content.resolve(name)
        fits = {name: fits[name]}
    summaries, key = {label: summarise(fit) for label, fit in fits.items()}, json.loads(content.key)
    if plot is not None:
        from pwlfit.plots.fits import plot_fit

        ((label, fit),) = fits.items()
        locked: list[str] = []
        with writing(plot, artifact), reporting_locks(locked.append):
            plot_fit(fit, plot, f"{artifact.name}: {headline(summaries[label])}", _axis_names(key, len(fit.box)))
        if locked:
            raise FitError(locked[0])
    if as_json:
        typer.echo(json.dumps({"format_version": content.format_version, "key": key, "fits": summaries}))
        return
    typer.echo(f"{'File':<16}{artifact} (format {content.format_version}, {len(content.fits)} fit(s))")
    if key is not None:
        text = json.dumps(key, ensure_ascii=False)
        typer.echo(f"{'Made from':<16}{text[:_KEY_CHARACTERS]}{' ...' if len(text) > _KEY_CHARACTERS else ''}")
    for label, summary in summaries.items():
        typer.echo(describe(summary) if len(fits) == 1 else f"{label}: {headline(summary)}")
    if plot is not None:
        typer.echo(f"Wrote {plot}")


def _axis_names(key: object, inputs: int) -> list[str]:
    """`pwlfit fit` keeps the CSV's column names in the key."""
    names = key.get("columns") if isinstance(key, dict) else None
    if isinstance(names, list) and len(names) == inputs + 1:
        return [str(name) for name in names]
    return [*(f"input {axis + 1}" for axis in range(inputs)), "value"]
