"""A file for each row of SORTING_POLICIES. Its function `scheme` gives the combinations to build, and their weights."""
