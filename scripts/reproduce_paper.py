"""Redraw the repository's paper_figures/, from any working folder. Takes the options of `henmodel paper`."""

import sys
from pathlib import Path

from henmodel.cli.main import main

if __name__ == "__main__":
    sys.argv[1:1] = ["paper", "--out", str(Path(__file__).resolve().parents[1] / "paper_figures")]
    main()
