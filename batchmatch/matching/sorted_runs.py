"""Runs of neighbours among sorted readings, which make the sets with the least spread."""

from bisect import bisect_left

import numpy as np

from batchmatch.model.arrays import Floats, Ints


def run_widths(ranked: Floats, size: int) -> Floats:
    """The spread of the `size` readings that start at each place."""
    return ranked[size - 1 :] - ranked[: len(ranked) - size + 1]


def disjoint_runs(widths: Floats, size: int, limit: float) -> Ints:
    """Where the most runs start that share no part and are no wider than `limit`."""
    starts = [-size]
    for start in np.flatnonzero(widths <= limit).tolist():
        if start >= starts[-1] + size:
            starts.append(start)
    return np.array(starts[1:], dtype=np.int64)


def least_width(widths: Floats, size: int, count: int) -> float:
    """The least limit that leaves `count` disjoint runs."""
    if count * size == len(widths) + size - 1:
        return float(widths[::size].max())
    limits = np.unique(widths)
    return float(limits[bisect_left(limits, count, key=lambda limit: len(disjoint_runs(widths, size, limit)))])
