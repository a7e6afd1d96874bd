"""What binaries buy on the stream areas of the paper's six cases: planes, against a difference of planes and J1."""

from collections.abc import Callable
from functools import partial
from statistics import median

import pwlfit
from henmodel import load_case
from henmodel.milp.index import index_slots
from henmodel.milp.paper import paper_recipes
from henmodel.options import Options
from henmodel.plant.problem import Problem

CASES = [f"cs{number}-{kind}" for number in (1, 2, 3) for kind in ("base", "var")]
PLANES = 8
MODELS: dict[str, Callable[..., pwlfit.Fit]] = {
    f"{PLANES} planes": partial(pwlfit.fit_planes, size=PLANES, curvature="convex"),
    **{f"{PLANES} less {count}": partial(pwlfit.fit_difference, size=(PLANES, count)) for count in (2, 4, 8)},
    **{f"{count} × {count} J1": partial(pwlfit.fit_j1, size=count) for count in (2, 4)},
}


def main() -> None:
    print(f"| Case | Areas | {' | '.join(MODELS)} |\n|---|{'--:|' * (1 + len(MODELS))}")
    binaries = dict.fromkeys(MODELS, 0)
    for name in CASES:
        recipes = paper_recipes(index_slots(Problem(load_case(name))), Options())[0]
        areas, cells = [recipe.fit().samples for recipe in dict.fromkeys(recipes.values())], []
        for model, fitter in MODELS.items():
            fits = [fitter(area.x, area.y) for area in areas if area]
            errors = [fit.errors.rmse_percent for fit in fits if fit.errors]
            binaries[model] = max(binaries[model], *(pwlfit.encoding_size(fit, ">=").binaries for fit in fits))
            cells.append(f"{median(errors):.2f}; {max(errors):.2f}")
        print(f"| {name} | {len(areas)} | {' | '.join(cells)} |", flush=True)
    print(f"| Binaries | | {' | '.join(map(str, binaries.values()))} |")


if __name__ == "__main__":
    main()
