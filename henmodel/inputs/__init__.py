"""Read case files and stream tables, and say what is wrong with them before anything is solved."""

from henmodel.inputs.sources import bundled_cases, load_case

__all__ = ["bundled_cases", "load_case"]
