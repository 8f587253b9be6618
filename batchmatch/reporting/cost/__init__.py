"""The output of `cost`."""
