"""The public functions and classes, which join reading, solving and reporting."""
