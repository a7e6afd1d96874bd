"""The errors that pwlfit raises for input it cannot use."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pwlfit.models import Fit


class FitError(ValueError):
    """The data or options do not allow what was asked for."""


class ToleranceError(FitError):
    """No model of the allowed size meets the tolerance. `best` is the most accurate one found."""

    def __init__(self, message: str, best: "Fit") -> None:
        super().__init__(message, best)  # Both are arguments so that the error survives pickling.
        self.best = best

    def __str__(self) -> str:
        return str(self.args[0])


class ArtifactError(ValueError):
    """A file is not a readable pwlfit artifact."""
