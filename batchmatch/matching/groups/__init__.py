"""Plans by groups."""
