"""Formulas: parsing, evaluation, intervals, rounding error, and what form a formula has."""
