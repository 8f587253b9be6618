"""Group edges, and parts sorted into groups."""
