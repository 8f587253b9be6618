"""Sorting lines (Colledani, Ebrahimi and Tolio 2014): a buffer for each group, discards, and the process shift."""
