"""What the commands say about a fit."""

from dataclasses import asdict
from typing import Any

from pwlfit.artifacts import MODELS, model_name
from pwlfit.encoding.affine import Direction
from pwlfit.encoding.formulation import encoding_size
from pwlfit.encoding.planes import FREE_DIRECTION
from pwlfit.models import J1, Fit, Planes

_BASES = {"points": "on the points", "search": "by a search of the domain", "proof": "proven on the box"}


def summarise(fit: Fit, encoding: str = "logarithmic", direction: Direction | None = None) -> dict[str, Any]:
    """Return JSON values. Unless a direction is given, planes are sized in the one that needs no binaries."""
    direction = direction or (FREE_DIRECTION[fit.curvature] if isinstance(fit, Planes) else "==")
    size = encoding_size(fit, direction, encoding)
    if size.binaries == 0 or isinstance(fit, Planes):
        encoding = "big-m" if size.binaries else "no choice of piece"
    summary: dict[str, Any] = {"model": model_name(fit), "pieces": fit.pieces, "box": fit.box.tolist()}
    summary["curvature"] = getattr(fit, "curvature", None)
    if isinstance(fit, J1):
        summary |= {"intervals": list(fit.intervals), "parity": fit.parity}
    summary |= {name: getattr(fit, name).tolist() for name in MODELS[summary["model"]][1]}
    if fit.guarantee is not None:
        summary["guarantee"] = asdict(fit.guarantee)
    if fit.errors is not None:
        summary |= asdict(fit.errors)
    if fit.dense_errors is not None:
        summary["dense_errors"] = asdict(fit.dense_errors)
    return summary | {"encoding": encoding, "direction": direction} | size._asdict()


def headline(summary: dict[str, Any]) -> str:
    """Describe the model and its RMSE in one line."""
    noun = {"lines": "segment", "planes": "plane", "j1": "triangle", "difference": "plane"}[summary["model"]]
    words = [f"{summary['pieces']} {noun}{'s' if summary['pieces'] > 1 else ''}"]
    if "intervals" in summary:
        words.append("{} x {} grid".format(*summary["intervals"]))
    if "plus" in summary:
        words.append(f"{len(summary['plus'])} less {len(summary['minus'])}")
    if summary["curvature"]:
        words.append(summary["curvature"])
    if "rmse_percent" in summary:
        words.append(f"RMSE {summary['rmse_percent']:.3g} %")
    return ", ".join(words)


def facts(summary: dict[str, Any]) -> list[tuple[str, str]]:
    """Return a label and a text for the model, its errors and its size in a MILP."""
    lines = [
        ("Model", f"{summary['model']}: {headline(summary)}"),
        ("Domain", " x ".join(f"[{_numbers(ends)}]" for ends in summary["box"])),
    ]
    for label, errors in (("Errors", summary), ("Denser sample", summary.get("dense_errors", {}))):
        if "rmse" in errors:
            template = (
                "RMSE {rmse:.4g} ({rmse_percent:.3g} % of the range), relative {relative_rmse_percent:.3g} %, "
                "maximum {max_error:.4g}, on {points:,} points"
            )
            lines.append((label, template.format(**errors)))
    if held := summary.get("guarantee"):
        limits = [f"{held['max_over']:.4g} above", f"{held['max_under']:.4g} below"]
        limits += [] if held["max_relative_percent"] is None else [f"{held['max_relative_percent']:.4g} % either way"]
        lines.append(("At most", ", ".join([*limits, _BASES[held["basis"]]])))
    size = "{binaries} binaries, {variables} variables, {rows} rows ({encoding}, output {direction} fit)"
    return [*lines, ("MILP", size.format(**summary))]


def describe(summary: dict[str, Any]) -> str:
    """Describe a fit in a few aligned lines."""
    lines = facts(summary)
    if summary["model"] == "lines":
        lines += [("Breakpoints", _numbers(summary["breakpoints"])), ("Values", _numbers(summary["values"]))]
    elif summary["model"] == "j1":
        lines += [("x grid", _numbers(summary["x_grid"])), ("y grid", _numbers(summary["y_grid"]))]
    for key, label in (("coefficients", "Offset, slopes"), ("plus", "Added planes"), ("minus", "Taken off")):
        lines += [("" if i else label, _numbers(row)) for i, row in enumerate(summary.get(key, ()))]
    return "\n".join(f"{label:<16}{text}" for label, text in lines)


def _numbers(values: list[float]) -> str:
    return ", ".join(f"{value:.6g}" for value in values)
