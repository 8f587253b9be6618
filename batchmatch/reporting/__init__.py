"""Results to terminal, CSV, xlsx, JSON and HTML."""
