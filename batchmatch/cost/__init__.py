"""The Monte Carlo study of inspection, correction and mating. docs/methods/cost.md describes the model."""
