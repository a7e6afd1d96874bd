"""Cases, exact physics, networks and results. Imports no solver and no plotting."""
