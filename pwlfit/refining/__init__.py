"""Tighten one-sided fits around points (`refine.py`), and do so round by round in a user's model (`rounds.py`)."""
