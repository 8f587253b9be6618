"""Where along a sweep one policy becomes cheaper than another."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

from batchmatch.model.results.cost_study import OWN, PLAIN, BreakEven, Finding


def break_even(values: Sequence[Any], findings: Sequence[Finding]) -> list[BreakEven]:
    """The study's policy against each plain one.

    An optimised policy has no cause to lose, so there the plain policy that matches stands against the other two.
    """
    if not findings or not all(type(value) in (int, float) and math.isfinite(value) for value in values):
        return []
    points = sorted(zip(values, findings, strict=True), key=lambda point: point[0])
    first = "inspect_all_match" if findings[0].steps else OWN
    return sorted(found for other in PLAIN for found in _crossings(points, first, other))


def _crossings(points: Sequence[tuple[float, Finding]], first: str, other: str) -> Iterator[BreakEven]:
    """A change of sign counts between two points at which the difference is clear of its noise."""
    gaps = [finding.named(other).cost.value - finding.named(first).cost.value for _, finding in points]
    clear = [i for i, (_, finding) in enumerate(points) if abs(gaps[i]) > _noise(finding, first, other)]
    for start, stop in pairwise(clear):
        if gaps[start] * gaps[stop] < 0:
            i = next(i for i in range(start, stop) if gaps[i + 1] * gaps[start] <= 0)
            value = points[i][0] + (points[i + 1][0] - points[i][0]) * gaps[i] / (gaps[i] - gaps[i + 1])
            yield BreakEven(value, *((first, other) if gaps[start] > 0 else (other, first)))


def _noise(finding: Finding, first: str, other: str) -> float:
    """Each policy is paired with the study's own, and the sum of two such margins covers any other pair."""
    return sum(finding.named(name).excess.high - finding.named(name).excess.value for name in (first, other))
