"""HTML pages, and a notebook's cells."""
