"""The output of `plan` and `check`."""
