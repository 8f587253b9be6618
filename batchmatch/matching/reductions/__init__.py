"""Ways to restate a problem as a plainer one, and to carry its plan back."""
