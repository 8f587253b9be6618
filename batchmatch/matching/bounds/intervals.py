"""Bounds for any formula: what an assembly can come to if it holds a given part."""

from collections.abc import Iterator

import numpy as np

from batchmatch.matching.scoring import stock_reach
from batchmatch.model.arrays import Bools, Floats
from batchmatch.model.problem import Goal, Problem


class IntervalBounds:
    def __init__(self, problem: Problem, goal: Goal) -> None:
        self.stocks = problem.stocks
        self.reach = [stock_reach(problem, goal, index) for index in range(len(problem.stocks))]

    def ends(self, count: int) -> tuple[float, float]:
        """Among `count` assemblies, one is at or below the first figure and one at or above the second."""
        bottom, top = np.inf, -np.inf
        for stock, (low, high) in zip(self.stocks, self.reach, strict=True):
            last = count * stock.quantity - 1
            bottom, top = min(bottom, -np.partition(-high, last)[last]), max(top, np.partition(low, last)[last])
        return float(bottom), float(top)

    def width(self, count: int) -> float:
        """A bound on the range that holds wherever the results lie."""
        return 0.0

    def loss(self, count: int, target: float) -> float:
        """A bound on the mean squared distance from `target`."""
        return max(float(np.mean(own**2)) for own in self._misses(count, target))

    def distance(self, count: int, target: float) -> float:
        """A bound on the mean distance from `target`."""
        return max(float(np.mean(own)) for own in self._misses(count, target))

    def _misses(self, count: int, target: float) -> Iterator[Floats]:
        for stock, (low, high) in zip(self.stocks, self.reach, strict=True):
            yield np.sort(np.maximum(np.maximum(low - target, target - high), 0.0))[: count * stock.quantity]

    def usable(self, low: float, high: float) -> list[Bools]:
        """By stock, the parts that may have mates with a result between the limits."""
        return [(least <= high) & (most >= low) for least, most in self.reach]

    def most(self, low: float, high: float) -> int:
        """A bound on the number of assemblies between the limits."""
        return min(stock.total // stock.quantity for stock in self.stocks)
