"""Plans part by part."""
