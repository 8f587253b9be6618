"""A Bernoulli line's output."""
