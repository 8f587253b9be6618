"""Plans: the methods, their bounds, and the checker."""
