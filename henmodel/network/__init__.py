"""A design for a plant: its temperatures, areas and costs, the check on it, and the result that holds it."""
