"""One run: the search and the MILP side by side, under one clock."""
