"""Sorting lines (Colledani, Ebrahimi and Tolio 2014): a buffer for each class, discards, and the process shift."""
