"""Bounds for a monotone function of a sum.

Most follow from one curve: for each t, the least total of the t highest assemblies. They can hold the t largest parts
of any one component, and at best the smallest parts of the rest.
"""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from batchmatch.matching.bounds.lattice import step_of
from batchmatch.model.arrays import Bools, Floats
from batchmatch.model.formulas.separable import SumForm
from batchmatch.model.problem import Stock

_CORNERS = 2_000  # of the curve, for the loss
_PAIRED = 4  # the widest components, which are also tried two at a time


class SumBounds:
    """The methods mean what those of IntervalBounds do. Inside, a sum is `base + unit * x`."""

    def __init__(self, stocks: Sequence[Stock], form: SumForm) -> None:
        self.form, self.sizes = form, [stock.quantity for stock in stocks]
        ordered = [np.sort(own) for own in form.low]
        step = step_of(ordered)
        self.whole, self.unit = step is not None, step or 1.0
        middles = [float(own[len(own) // 2]) for own in ordered]
        self.base = math.fsum(size * middle for size, middle in zip(self.sizes, middles, strict=True))
        shifted = [(own - middle) / self.unit for own, middle in zip(form.low, middles, strict=True)]
        self.terms = [np.rint(own) for own in shifted] if self.whole else shifted
        self.rising = [np.sort(own) for own in self.terms]
        self.falling = [-own[::-1] for own in self.rising]
        self.least = [float(own[:size].sum()) for own, size in zip(self.rising, self.sizes, strict=True)]
        self.greatest = [float(own[-size:].sum()) for own, size in zip(self.rising, self.sizes, strict=True)]
        widest = np.argsort(np.subtract(self.least, self.greatest), kind="stable").tolist()
        self.pairs = list(combinations([i for i in widest if self.sizes[i] == 1][:_PAIRED], 2))

    def ends(self, count: int) -> tuple[float, float]:
        up, down = self._curves(count)
        ends = np.array([-self._top(self.falling, down), self._top(self.rising, up)])
        bottom, top = self.form.outer(self.base + self.unit * ends)
        return float(bottom), float(top)

    def width(self, count: int) -> float:
        if not self.form.linear:
            return 0.0
        spans = np.subtract(self.greatest, self.least)
        widths = [float((own[count - 1 :] - own[: len(own) - count + 1]).min() - (spans.sum() - span))
                  for own, size, span in zip(self.rising, self.sizes, spans, strict=True) if size == 1]  # fmt: skip
        return self.unit * max([0.0, *widths])

    def loss(self, count: int, target: float) -> float:
        if not self.form.linear:
            return 0.0
        aim = (target - float(self.form.outer(self.base))) / self.unit
        up, down = self._curves(count)
        floor = (aim - round(aim)) ** 2 if self.whole else 0.0
        return self.unit**2 * (floor + self._excess(up, aim) + self._excess(down, -aim))

    def distance(self, count: int, target: float) -> float:
        up, down = self._curves(count)
        if self.form.linear:
            lowest, highest = self.form.outer(
                self.base + self.unit * np.array([up[-1], -down[-1]], dtype=float) / count
            )
            return max(float(lowest - target), float(target - highest), 0.0)
        # The highest of any t assemblies is at least the mean of the t lowest possible, and the other way round.
        steps, ends = np.arange(1, count + 1), []
        for terms in (self.rising, self.falling):
            runs = (own[: count * size].reshape(count, size) for own, size in zip(terms, self.sizes, strict=True))
            ends.append(np.cumsum(sum(run.sum(axis=1) for run in runs)))
        lowest, highest = self.form.outer(self.base + self.unit * np.array([ends[0], -ends[1]]) / steps)
        return float(np.maximum(np.maximum(lowest - target, 0).mean(), np.maximum(target - highest, 0).mean()))

    def usable(self, low: float, high: float) -> list[Bools]:
        low, high = self._window(low, high)
        found = []
        for i, (own, ordered, size) in enumerate(zip(self.terms, self.rising, self.sizes, strict=True)):
            least = sum(self.least) - self.least[i] + np.maximum(own + ordered[: size - 1].sum(), self.least[i])
            rest = ordered[len(ordered) - size + 1 :].sum()
            most = sum(self.greatest) - self.greatest[i] + np.minimum(own + rest, self.greatest[i])
            found.append((least <= high) & (most >= low) & (low <= high))
        return found

    def most(self, low: float, high: float) -> int:
        low, high = self._window(low, high)
        most = min(len(own) // size for own, size in zip(self.rising, self.sizes, strict=True))
        for a, b in self.pairs:
            least, greatest = (sum(ends) - ends[a] - ends[b] for ends in (self.least, self.greatest))
            most = min(most, _most_pairs(self.rising[a], self.rising[b], low - greatest, high - least))
        return most

    def _window(self, low: float, high: float) -> tuple[float, float]:
        low, high = ((end - self.base) / self.unit for end in self.form.window(low, high))
        return (float(np.ceil(low - 1e-3)), float(np.floor(high + 1e-3))) if self.whole else (low, high)

    def _curves(self, count: int) -> tuple[Floats, Floats]:
        """The curve of the sums and that of their negatives. What the lowest cannot take, the highest must."""
        up, down = _curve(self.rising, self.sizes, count), _curve(self.falling, self.sizes, count)
        return np.maximum(up, up[-1] + down[::-1]), np.maximum(down, down[-1] + up[::-1])

    def _top(self, terms: list[Floats], curve: Floats) -> float:
        count = len(curve) - 1
        top = float((curve[1:] / np.arange(1, count + 1)).max())
        least = [float(own[:size].sum()) for own, size in zip(terms, self.sizes, strict=True)]
        for a, b in self.pairs:
            paired = float((terms[a][:count] + terms[b][:count][::-1]).max())
            top = max(top, paired + sum(least) - least[a] - least[b])
        for own, size, smallest in zip(terms, self.sizes, least, strict=True):
            for j in range(2, min(size, 16) + 1):  # of the (j - 1) * count + 1 largest, one assembly has j
                first = size * count - (j - 1) * count - 1
                top = max(top, float(own[first : first + j].sum() + own[: size - j].sum()) + sum(least) - smallest)
        return math.ceil(top - 1e-7) if self.whole else top

    def _excess(self, curve: Floats, aim: float) -> float:
        """The least mean loss above `aim`: that of the flattest results whose totals reach the curve."""
        sizes, levels = _flattest(curve)
        if not self.whole:
            return float(np.average(np.maximum(levels - aim, 0.0) ** 2, weights=sizes))
        levels = np.maximum(levels, round(aim))
        above = levels - np.floor(levels)  # the share that lies one step higher
        losses = (levels - aim) ** 2 + above * (1 - above) - (aim - round(aim)) ** 2
        return max(0.0, float(np.average(losses, weights=sizes)))


def _curve(terms: list[Floats], sizes: list[int], count: int) -> Floats:
    t = np.arange(count + 1)
    totals, extra = np.zeros(count + 1, dtype=np.longdouble), np.zeros(count + 1, dtype=np.longdouble)
    for own, size in zip(terms, sizes, strict=True):
        running = np.concatenate([[0.0], np.cumsum(own[: count * size], dtype=np.longdouble)])
        totals += running[t * size]
        extra = np.maximum(extra, running[-1] - running[count * size - t] + running[t * (size - 1)] - running[t * size])
    return totals + extra  # type: ignore[return-value]  # long doubles: later steps subtract these large totals


def _flattest(curve: Floats) -> tuple[Floats, Floats]:
    """The lengths and slopes of the least concave curve above `curve`."""
    count = len(curve) - 1
    half = np.geomspace(1, count, _CORNERS // 2).astype(np.int64) if count > _CORNERS else np.arange(count)
    corners = np.unique(np.concatenate([[0, count], half, count - half]))
    blocks: list[tuple[int, float]] = []
    for size, total in zip(np.diff(corners).tolist(), np.diff(curve[corners]).tolist(), strict=True):
        while blocks and blocks[-1][1] * size <= total * blocks[-1][0]:
            before = blocks.pop()
            size, total = size + before[0], total + before[1]
        blocks.append((size, total))
    sizes, totals = np.array(blocks, dtype=np.float64).T
    return sizes, totals / sizes


def _most_pairs(first: Floats, second: Floats, low: float, high: float) -> int:
    starts = np.searchsorted(second, low - first[::-1], "left").tolist()
    stops = np.searchsorted(second, high - first[::-1], "right").tolist()
    pairs = mate = 0
    for start, stop in zip(starts, stops, strict=True):
        mate = max(mate, start)
        if mate < stop:
            pairs, mate = pairs + 1, mate + 1
    return pairs
