"""Plain data: jobs, formulas, problems and results. No I/O and no solver."""
