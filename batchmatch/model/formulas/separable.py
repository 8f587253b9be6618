"""Formulas that are a monotone function of a sum with one term for each part, as in 1 / sum(1 / cell).

Sorting, partial sums and most bounds work on the sum.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from batchmatch.model.arrays import Floats
from batchmatch.model.formulas.formula import Formula, Node, Variable
from batchmatch.model.formulas.intervals import enclose, enclose_nodes
from batchmatch.model.problem import Stock

_SUM = Variable("", "")
_MONOTONE = {"sum", "sqrt", "exp", "log", "asin", "acos", "atan"}
_MONOTONE_OFF_ZERO = {"divide", "power", "abs"}


@dataclass(frozen=True, eq=False)
class SumForm:
    """The formula equals `outer` of the sum of its parts' terms, and `outer` never falls."""

    low: list[Floats]  # by stock: each kind's term, the same at every place
    high: list[Floats]
    reach: tuple[float, float]  # no sum lies outside
    linear: bool  # outer adds a constant and no more
    _outer: Formula
    _sign: float

    def outer(self, sums: Floats | float) -> Floats:
        return self._outer.evaluate({_SUM: self._sign * np.asarray(sums, dtype=np.float64)})

    @cached_property
    def offset(self) -> float:
        """What a linear `outer` adds."""
        return float(self.outer(0.0))

    def window(self, low: float, high: float) -> tuple[float, float]:
        """Limits on the sum that admit just the results from low to high."""
        if self.linear:
            return low - self.offset, high - self.offset
        first, last = self._last(low, upper=False), self._last(high, upper=True)
        if first == np.inf or last == -np.inf:  # out of reach: a finite place beyond it keeps inf - inf out of sums
            a, b = self.reach
            first = last = (b + abs(b) + (b - a) + 1) if first == np.inf else (a - abs(a) - (b - a) - 1)
        return first, last

    def _last(self, limit: float, upper: bool) -> float:
        """The sum at which the result crosses `limit`, on the inner side."""
        a, b = self.reach
        at_a, at_b = self.outer(np.array([a, b]))
        if at_b <= limit if upper else at_b < limit:
            return np.inf
        if at_a > limit if upper else at_a >= limit:
            return -np.inf
        for _ in range(8):  # 8 rounds of 256 steps exhaust a double
            grid = np.linspace(a, b, 257)
            results = self.outer(grid)
            first = int(np.argmax(results > limit if upper else results >= limit))
            a, b = float(grid[first - 1]), float(grid[first])
        return a if upper else b


def has_forms(formula: Formula, stocks: Sequence[Stock]) -> bool:
    """Every form takes the places of a pool alike, and compares its results with one tolerance."""
    return not formula.fragile and all(len(stock.counts) and not stock.ordered for stock in stocks)


def separate(formula: Formula, stocks: Sequence[Stock]) -> SumForm | None:
    """The formula's separable form on these stocks, if it has one and is defined on all of them."""
    if not has_forms(formula, stocks):
        return None
    parts = formula.parts
    inner, path = len(parts) - 1, []
    while len(parts[inner]) > 1:
        node = formula.nodes[inner]
        varying = [i for i in node.args if parts[i]]
        if node.op == "sum" and all(len(parts[i]) == 1 for i in varying):
            break
        if len(varying) != 1 or node.op not in _MONOTONE | _MONOTONE_OFF_ZERO:
            return None
        path.append(node)
        inner = varying[0]
    total = formula.nodes[inner] if formula.nodes[inner].op == "sum" else Node("sum", (inner,), (1.0,))
    terms = [_terms(formula, total, parts, stock) for stock in stocks]
    if not all(np.isfinite(end).all() for term in terms for end in term):
        return None
    outer = _outer(formula, total.constant, path, parts)
    reach = [sum(s.quantity * float(pick(t[side])) for s, t in zip(stocks, terms, strict=True))
             for side, pick in ((0, np.min), (1, np.max))]  # fmt: skip
    if not _is_monotone(outer, reach[0], reach[1]):
        return None
    first, last = outer.evaluate({_SUM: np.array(reach)})
    if last >= first:
        return SumForm([t[0] for t in terms], [t[1] for t in terms], (reach[0], reach[1]), not path, outer, 1.0)
    return SumForm([-t[1] for t in terms], [-t[0] for t in terms], (-reach[1], -reach[0]), False, outer, -1.0)


def _terms(
    formula: Formula, total: Node, parts: list[frozenset[tuple[str, int]]], stock: Stock
) -> tuple[Floats, Floats]:
    # A formula cannot single out one place of a pool, so the first place speaks for all.
    own = [(i, w) for i, w in zip(total.args, total.weights, strict=True) if parts[i] == {(stock.name, 0)}]
    if not own:
        return np.zeros(len(stock.counts)), np.zeros(len(stock.counts))
    term = formula.rooted_at(Node("sum", tuple(i for i, _ in own), tuple(w for _, w in own)))
    boxes = {Variable(stock.name, name): (stock.low[:, f], stock.high[:, f]) for f, name in enumerate(stock.features)}
    if stock.low is stock.high:
        values = term.evaluate({variable: box[0] for variable, box in boxes.items()})
        return values, values
    return enclose(term, boxes)


def _outer(formula: Formula, constant: float, path: list[Node], parts: list[frozenset[tuple[str, int]]]) -> Formula:
    nodes = [Node("variable", variable=_SUM), Node("sum", (0,), (1.0,), constant)]
    for node in reversed(path):
        previous, args = len(nodes) - 1, []
        for i in node.args:
            if not parts[i]:
                nodes.append(formula.nodes[i])
            args.append(previous if parts[i] else len(nodes) - 1)
        nodes.append(Node(node.op, tuple(args), node.weights, node.constant))
    return Formula(formula.text, tuple(nodes))


def _is_monotone(outer: Formula, low: float, high: float) -> bool:
    spans = enclose_nodes(outer, {_SUM: (np.asarray(low), np.asarray(high))})
    if not np.isfinite(spans).all():
        return False
    turning = (i for node in outer.nodes if node.op in _MONOTONE_OFF_ZERO for i in node.args)
    return not any(spans[i][0] < 0 < spans[i][1] for i in turning)
