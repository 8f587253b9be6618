"""What the output says about a plan, beyond its figures."""
