"""Many small batches at once: in each, assemble every part, for the most assemblies expected inside their limits.

A part comes as equally likely scenarios of its values, or as one scenario if it is known.
docs/methods/cost.md describes the methods.
"""
