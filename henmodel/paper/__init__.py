"""The paper's figures and tables, drawn from recorded runs or from new ones."""

from henmodel.paper.draw import draw_paper
from henmodel.paper.runs import resolve_paper

__all__ = ["draw_paper", "resolve_paper"]
