"""Figures of fits and of trade-offs. They are drawn without pyplot, so no display is needed."""
