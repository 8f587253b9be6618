"""Measurement files and job files to the model."""
