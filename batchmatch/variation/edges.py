"""Group edges as exact numbers, and the group that a reading falls in.

Each edge is the double nearest to its exact value, as each reading is, so the two compare exactly. Only a number
within two units in the last place of a short decimal is taken for that decimal: 0.1 * 3 lies on the edge 0.3.
"""

import math
from collections.abc import Collection, Iterable
from fractions import Fraction

import numpy as np

from batchmatch.model.arrays import Floats, Ints
from batchmatch.model.formulas.exact import decimal_of
from batchmatch.model.formulas.rounding import decimals
from batchmatch.model.job import Feature


def group_of(values: Floats, edges: Floats) -> Ints:
    """Each value's group from 0, or -1 outside the edges. A value on an inner edge belongs to the upper group."""
    slack = np.array([2 * math.ulp(edge) if math.isfinite(edge) and _short(edge) == edge else 0.0 for edge in edges])
    inside = (values >= edges[0] - slack[0]) & (values <= edges[-1] + slack[-1])
    return np.where(inside, np.searchsorted((edges - slack)[1:-1], values, side="right"), -1)


def group_of_parts(readings: Floats, edges: list[Floats]) -> Ints:
    """The same for `readings` [part, feature]. The last feature's interval counts fastest."""
    intervals = np.array([group_of(column, own) for column, own in zip(readings.T, edges, strict=True)])
    return np.where((intervals >= 0).all(axis=0), np.ravel_multi_index(tuple(intervals), shape_of(edges), "clip"), -1)


def shape_of(edges: Iterable[Floats]) -> list[int]:
    return [len(own) - 1 for own in edges]


def intervals_of(edges: Collection[Floats]) -> Ints:
    """[feature, group]: the interval of each feature that a group stands for."""
    return np.indices(shape_of(edges)).reshape(len(edges), -1)


def group_count(feature: Feature) -> int | None:
    """How many groups the job gives the feature."""
    return len(feature.edges) - 1 if feature.edges else len(feature.counts) if feature.counts else feature.groups


def given_edges(feature: Feature) -> Floats | None:
    """The edges that the job itself fixes: those that it lists, or equal widths for its counts."""
    if feature.edges is not None:
        return np.array(feature.edges, dtype=np.float64)
    return equal_widths(*feature.limits, len(feature.counts)) if feature.counts else None


def equal_widths(low: float, high: float, groups: int) -> Floats:
    first, last = _exact(low), _exact(high)
    # Dividing whole numbers rounds correctly too, and is far quicker than a fraction for each edge.
    start, end = first.numerator * last.denominator, last.numerator * first.denominator
    divisor = first.denominator * last.denominator * groups
    inner = ((start * (groups - k) + end * k) / divisor for k in range(1, groups))
    return np.array([low, *inner, high], dtype=float)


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
    written = Fraction(decimal_of(float(value), most_parts=1))
    if float(f"{value:.13g}") == value:
        return written
    scale = Fraction(10) ** math.floor(math.log10(abs(value)))
    simple = (written / scale).limit_denominator(10**6) * scale
    return simple if float(simple) == value else written


def _short(value: float) -> float:
    return float(f"{value:.14g}")
