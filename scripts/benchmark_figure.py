"""Draw cost against time for the manual, from the runs of the suites `paper` and `literature` on this machine."""

import argparse
from pathlib import Path

from benchmark_data import DATA, ROOT, RUNS, read_rows, run_folder
from benchmark_suites import SCIP_SECONDS, SUITES
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import henmodel

COLUMNS = 5


def draw_case(axes: Axes, seeds: list[henmodel.Result], scip_objective: float | None) -> None:
    best = min(result.tac for result in seeds)
    for result in seeds:
        points = [(max(at.seconds, 0.1), 100 * (at.tac / best - 1)) for at in result.trace if at.tac is not None]
        axes.step(*zip(*points, strict=True), where="post", linewidth=1)
    if scip_objective:
        point = SCIP_SECONDS, 100 * (scip_objective / best - 1)
        axes.plot(*point, "kx")
        axes.annotate("SCIP", point, (-6, 0), textcoords="offset points", ha="right", va="top", fontsize=8)
    axes.axhline(0, color="grey", linewidth=0.5)
    axes.set_yscale("symlog", linthresh=0.1, linscale=0.5)
    axes.set(xscale="log", xlim=(0.3, 90), ylim=(-0.03, 100))
    axes.set_yticks([0, 0.1, 1, 10, 100], ["0", "0.1", "1", "10", "100"])
    axes.set_xticks([1, 10, 60], ["1", "10", "60"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", type=Path, default=ROOT / "docs/images/cost-against-time.png")
    parser.add_argument("--runs", type=Path, default=RUNS, help="what benchmark.py had as --out")
    arguments = parser.parse_args()
    scip = {row["case"]: float(row["scip_objective"]) for row in read_rows(DATA / "scip.csv") if row["scip_objective"]}
    panels = [(suite, entry.label) for suite in ("paper", "literature") for entry in SUITES[suite].entries]
    rows = -(-len(panels) // COLUMNS)
    figure = Figure(figsize=(2.4 * COLUMNS + 0.6, 2 * rows + 0.6), layout="constrained")
    for position, (suite, case) in enumerate(panels, start=1):
        folders = [run_folder(arguments.runs, suite, case, seed) for seed in SUITES[suite].seeds]
        if not all((folder / "result.json").exists() for folder in folders):
            parser.error(f"runs are missing: python scripts/benchmark.py {suite} --cases {case}")
        axes = figure.add_subplot(rows, COLUMNS, position)
        is_stagewise = suite == "paper"
        draw_case(axes, [henmodel.load_result(folder) for folder in folders], scip.get(case) if is_stagewise else None)
        axes.set_title(case if is_stagewise else f"{case}, extended", fontsize=10)
    figure.supxlabel("Time since the solve began, s")
    figure.supylabel("Exact cost above the best of the seeds, %")
    figure.savefig(arguments.file, dpi=90)


if __name__ == "__main__":
    main()
