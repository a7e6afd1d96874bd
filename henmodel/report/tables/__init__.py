"""Figures in words and in tables."""
