"""The Monte Carlo study of inspection, rework and mating."""
