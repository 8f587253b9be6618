"""The command line: thin, and through `api` alone."""
