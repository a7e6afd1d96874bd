"""Grid diagrams and charts."""
