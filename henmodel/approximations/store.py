"""Where fits are kept: the bundled artifacts, then the user's cache."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path

from henmodel.network.result import FitSummary
from pwlfit import J1, Fit, Lines, Store

_PACKAGE = Path(__file__).resolve().parents[1]

# Raise this whenever a recipe's `fit` changes, so that the fits of the old one are no longer found.
RECIPE_VERSION = 1


@dataclass(frozen=True)
class Recipe:
    """Everything that determines one fit."""

    def fit(self) -> Fit:
        raise NotImplementedError


def default_store() -> Store:
    """A wheel holds the artifacts inside the package, a clone beside it."""
    installed = _PACKAGE / "_data" / "artifacts"
    return Store(read_only=[installed if installed.is_dir() else _PACKAGE.parent / "artifacts"])


def load_fits(
    name: str, recipes: Iterable[Recipe], store: Store | None = None, *, samples: bool = False
) -> dict[Recipe, Fit]:
    """The fit of each recipe, from one bundle that is made on a miss."""
    labelled = {f"{type(recipe).__name__}_{number}": recipe for number, recipe in enumerate(dict.fromkeys(recipes))}
    key = {"version": RECIPE_VERSION} | {label: asdict(recipe) for label, recipe in labelled.items()}
    fits = (store or default_store()).cached(
        name, key, lambda: {label: recipe.fit() for label, recipe in labelled.items()}, samples=samples
    )
    return {recipe: fits[label] for label, recipe in labelled.items()}


def summarise(function: str, fits: Iterable[Fit]) -> list[FitSummary]:
    """One line on a family of fits, or none if it is empty."""
    distinct = list(dict.fromkeys(fits))
    errors = [fit.errors for fit in distinct if fit.errors is not None]
    if not errors:
        return []
    return [
        FitSummary(
            function=function,
            model={J1: "j1", Lines: "lines"}.get(type(distinct[0]), "planes"),
            count=len(distinct),
            pieces=max(fit.pieces for fit in distinct),
            rmse_percent=max(error.rmse_percent for error in errors),
            relative_rmse_percent=max(error.relative_rmse_percent for error in errors),
        )
    ]
