"""A sorting line's output."""
