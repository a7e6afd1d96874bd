"""What the user describes, and the problem that is compiled from it. Imports no solver and no plotting."""
