"""The recorded measurements in benchmarks/: one file for each suite, which names the version and the machine.

A CSV file has a row for each run. Where only the extremes over some seeds are known, two rows hold those instead, and
their `seed` says so. A Markdown file holds what a script printed, under a comment with the version and the machine.
"""

import csv
import io
import os
import platform
import re
import subprocess
from contextlib import suppress
from pathlib import Path
from typing import Any

import henmodel
from pwlfit.atomic import write_file

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT / "benchmarks"
# Where each run's result and report stay. It is not committed.
RUNS = ROOT / "results" / "benchmark"

Row = dict[str, Any]


def run_folder(runs: Path, suite: str, label: str, seed: int) -> Path:
    return runs / suite / re.sub(r"[^\w-]+", "-", f"{label} {seed}")


def read_rows(path: Path) -> list[Row]:
    """A CSV file's rows, with every cell as text; none if there is no such file."""
    return list(csv.DictReader(io.StringIO(path.read_text(encoding="utf-8-sig")))) if path.exists() else []


def record_runs(path: Path, runs: list[Row]) -> None:
    """Replace all earlier rows of these runs' cases, so that no range mixes old and new measurements."""
    cases, origin = {run["case"] for run in runs}, {"version": _version(), "machine": _machine()}
    rows = [row for row in read_rows(path) if row["case"] not in cases] + [run | origin for run in runs]
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(key for row in rows for key in row)), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    write_file(path, text.getvalue().encode())


def record_printed(path: Path, printed: str) -> None:
    write_file(path, f"<!-- {_version()}; {_machine()} -->\n{printed.strip()}\n".encode())


def read_printed(path: Path) -> tuple[Row, str]:
    """The version and the machine, and what the script printed."""
    comment, printed = path.read_text(encoding="utf-8").split("\n", 1)
    version, machine = comment.removeprefix("<!-- ").removesuffix(" -->").split("; ", 1)
    return {"version": version, "machine": machine}, printed.strip()


def _version() -> str:
    with suppress(OSError, subprocess.CalledProcessError):
        command = ["git", "rev-parse", "--short", "HEAD"]
        commit = subprocess.check_output(command, cwd=ROOT, text=True, stderr=subprocess.DEVNULL)
        return f"{henmodel.__version__}+{commit.strip()}"
    return henmodel.__version__


def _machine() -> str:
    processor = platform.processor() or platform.machine()
    # On Linux, `platform` does not know the processor's model.
    with suppress(OSError):
        if model := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text(encoding="utf-8")):
            processor = model[1]
    return f"{os.cpu_count()} cores of {processor}, {platform.system()}, Python {platform.python_version()}"
