"""Study RMSE against binaries for the paper's four functions: python scripts/pwlfit_tradeoff.py [FOLDER]"""

import argparse
from pathlib import Path
from typing import Literal

import pwlfit
from henmodel.approximations.examples import example_fits

# For each function: its title, and the direction in which the MILP needs it. Minimising cost pushes areas down and
# the LMTD up, so one inequality is enough for those.
STUDIES: dict[str, tuple[str, Literal["==", ">=", "<="]]] = {
    "stream_area": ("Reduced area of a stream exchanger", ">="),
    "utility_area": ("Reduced area of a utility exchanger", ">="),
    "energy_balance": ("Energy balance (kW)", "=="),
    "lmtd": ("LMTD (K)", "<="),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("studies/tradeoff"))
    folder = parser.parse_args().folder
    for name, fit in example_fits()._asdict().items():
        title, direction = STUDIES[name]
        rows = pwlfit.tradeoff(fit.samples.x, fit.samples.y, max_size=8, direction=direction)
        print(*pwlfit.save_tradeoff(rows, folder / name, title))


if __name__ == "__main__":
    main()
