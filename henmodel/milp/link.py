"""What a running MILP can ask of, and tell, the run that it is part of."""

import threading
from typing import Protocol

from henmodel.network.design import Design
from henmodel.network.exchangers import Network
from henmodel.network.result import MilpPoint, MilpSummary


class Link(Protocol):
    """Every call returns at once and is safe inside a solver callback.

    The MILP may be killed at any moment, so it reports each thing as soon as it has it.
    """

    stop: threading.Event

    def best(self) -> Network | None:
        """The cheapest exact network so far, from the search or from polishing a design."""

    def found(self, design: Design, objective: float | None) -> None:
        """Offer a design for polishing. `objective` is given if it is the summarised model's new incumbent."""

    def progress(self, point: MilpPoint) -> None:
        """Extend the convergence trace of the summarised model."""

    def summary(self, summary: MilpSummary) -> None:
        """Describe the model: once it is built, and again when it ends. The run fills in the trace."""

    def bound(self, value: float, certified: bool) -> None:
        """Report a bound on the exact cost of every network in the superstructure, and whether it has a certificate."""

    def note(self, text: str) -> None:
        """Tell the user something. It is kept in the result."""
