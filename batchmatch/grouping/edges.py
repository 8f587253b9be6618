"""The edges of one feature's groups."""

import numpy as np

from batchmatch.model.arrays import Floats
from batchmatch.model.job import Feature
from batchmatch.model.rounding import significant


def edges_of(feature: Feature, values: Floats | None) -> Floats:
    """Edges from the lowest to the highest. The outer ones are the limits, or else the extreme parts."""
    if feature.edges is not None:
        return np.array(feature.edges)
    size = len(feature.counts) if feature.counts else feature.groups or 1
    low, high = feature.limits
    if values is not None and len(values):
        low = low if np.isfinite(low) else float(values.min())
        high = high if np.isfinite(high) else float(values.max())
    edges = np.linspace(low, high, size + 1)
    if feature.spacing == "probability" and values is not None and len(values):
        edges[1:-1] = np.sort(values)[np.arange(1, size) * len(values) // size]
    # In decimals, so that a reading on an edge compares as the user would expect.
    edges[1:-1] = [significant(edge) for edge in edges[1:-1]]
    return edges
