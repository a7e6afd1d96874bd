"""What can be said without designing anything: targets, ratings, and why a plant is infeasible."""
