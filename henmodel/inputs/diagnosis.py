"""Prove a plant infeasible before any time is spent on it."""

from henmodel.core.case import Case
from henmodel.inputs.validation import make_case


def diagnose(case: Case) -> None:
    """Raise InputError for a bad value, and NoNetworkError if no network can exist."""
    # A copy made with `model_copy` has not been validated.
    make_case(case.to_dict(), case.name or "case")
