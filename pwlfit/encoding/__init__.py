"""MILP encodings of fits. Only `constraints` and `planes` import cvxpy."""
