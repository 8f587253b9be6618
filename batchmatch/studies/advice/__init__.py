"""What would improve a plan, found by planning changed jobs."""
