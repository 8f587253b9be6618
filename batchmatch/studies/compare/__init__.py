"""Several methods on one job, side by side."""
