"""The output of `groups`."""
