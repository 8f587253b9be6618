"""The solver for the Markov chains of both line models."""
