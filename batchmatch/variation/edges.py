"""Group edges as exact numbers, and the group that a reading falls in.

Each edge is the double nearest to its exact value, as each reading is. A plain comparison of the two is then exact.
"""

import math
from fractions import Fraction

import numpy as np

from batchmatch.model.arrays import Floats, Ints
from batchmatch.model.formulas.rounding import decimals
from batchmatch.model.job import Feature


def group_of(values: Floats, edges: Floats) -> Ints:
    """Each value's group from 0, or -1 outside the edges. A value on an inner edge belongs to the upper group."""
    inside = (values >= edges[0]) & (values <= edges[-1])
    return np.where(inside, np.searchsorted(edges[1:-1], values, side="right"), -1)


def given_edges(feature: Feature) -> Floats | None:
    """The edges that the job itself fixes: those that it lists, or equal widths for its counts."""
    if feature.edges is not None:
        return np.array(feature.edges, dtype=np.float64)
    return equal_widths(*feature.limits, len(feature.counts)) if feature.counts else None


def equal_widths(low: float, high: float, groups: int) -> Floats:
    first, last = _exact(low), _exact(high)
    return np.array([float(first + (last - first) * k / groups) for k in range(groups + 1)])


def halfway(low: float, high: float) -> float:
    """An edge that separates two readings. It has 13 digits at most, unless the readings are too close for that."""
    middle = float((_exact(low) + _exact(high)) / 2)
    return next((edge for edge in (float(f"{middle:.13g}"), middle) if low < edge < high), high)


def moved(values: Floats, by: float) -> Floats:
    """The sum in decimals, so that a reading that is moved onto an edge lies on it."""
    digits = decimals(np.append(values, by)) if by else None
    return values + by if digits is None else np.round(values + by, digits)


def _exact(value: float) -> Fraction:
    """The decimal that the user wrote, or the fraction that a change of unit has made of it."""
    written = Fraction(repr(float(value)))
    if float(f"{value:.13g}") == value:
        return written
    scale = Fraction(10) ** math.floor(math.log10(abs(value)))
    simple = (written / scale).limit_denominator(10**6) * scale
    return simple if float(simple) == value else written
