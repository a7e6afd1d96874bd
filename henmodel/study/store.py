"""A study's folder of finished runs: `runs/ID.json` is a result file, `runs/ID.failed.txt` a reason."""

import logging
from pathlib import Path

from henmodel.errors import InputError
from henmodel.files import write_atomically
from henmodel.network.result import Result, load_result
from henmodel.study.plan import StudyRun

_log = logging.getLogger(__name__)

Outcome = Result | str
"""A result, or the reason why a run failed."""


class RunStore:
    def __init__(self, study_folder: Path) -> None:
        self.folder = study_folder / "runs"

    def load(self, run: StudyRun) -> Outcome | None:
        result, reason = self._paths(run)
        try:
            if result.exists():
                return load_result(result)
            return reason.read_text("utf-8").strip() if reason.exists() else None
        except (ValueError, OSError) as error:
            _log.warning("%s. The run is solved again.", error)
            return None

    def save(self, run: StudyRun, outcome: Outcome) -> None:
        result, reason = self._paths(run)
        if isinstance(outcome, Result):
            outcome.save(result)
        else:
            write_atomically(reason, outcome + "\n")

    def forget(self, run: StudyRun) -> None:
        for path in self._paths(run):
            try:
                path.unlink(missing_ok=True)
            except OSError as error:
                raise InputError(f"{path}: cannot be removed: {error.strerror}; if it is open, close it") from None

    def ids(self) -> set[str]:
        return {path.name.partition(".")[0] for path in self.folder.glob("[!.]*")}

    def _paths(self, run: StudyRun) -> tuple[Path, Path]:
        return self.folder / f"{run.id}.json", self.folder / f"{run.id}.failed.txt"
