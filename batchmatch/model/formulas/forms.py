"""The one classifier of formulas: is it a sum, a spread, or neither? The fast methods need one of the two."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from batchmatch.model.arrays import Floats
from batchmatch.model.formulas.formula import Formula, Node
from batchmatch.model.formulas.separable import SumForm, has_forms, separate
from batchmatch.model.problem import Stock


class SpreadForm(NamedTuple):
    """The largest less the smallest of one reading of each part, as in 1000 * spread(cell.voltage)."""

    readings: dict[int, Floats]  # by stock, for those that take part; the formula's factor is multiplied in
    offset: float


def form_of(formula: Formula, stocks: Sequence[Stock]) -> SumForm | SpreadForm | None:
    """A product or ratio of positive readings, as in a * b / c, counts as a sum: that of their logarithms."""
    return separate(formula, stocks) or separate(by_logarithms(formula), stocks) or _spread_form(formula, stocks)


def _spread_form(formula: Formula, stocks: Sequence[Stock]) -> SpreadForm | None:
    root, factor, offset = formula.nodes[-1], 1.0, 0.0
    if root.op == "sum" and len(root.args) == 1 and root.weights[0] > 0:
        root, factor, offset = formula.nodes[root.args[0]], root.weights[0], root.constant
    variables = [v for i in root.args if (v := formula.nodes[i].variable)]
    if not has_forms(formula, stocks) or root.op != "spread" or len(variables) < len(root.args):
        return None
    readings = {}
    for index, stock in enumerate(stocks):
        features = {v.feature for v in variables if v.component == stock.name}
        if len(features) > 1:
            return None
        if features:
            readings[index] = factor * stock.low[:, stock.features.index(features.pop())]
    return SpreadForm(readings, offset)


def by_logarithms(formula: Formula) -> Formula:
    """The same formula, with its outermost product of parts as the exponential of a sum."""
    nodes = formula.nodes
    products = [i for i, node in enumerate(nodes) if node.op in ("multiply", "divide")]
    outermost = max((i for i in products if all(_varies(nodes[arg]) for arg in nodes[i].args)), default=None)
    if outermost is None or len(products) > 50:
        return formula
    factors = list(_factors(nodes, outermost, 1.0, 8))
    logarithms = [Node("log", (index,)) for index, _ in factors]
    total = Node("sum", tuple(range(outermost, outermost + len(factors))), tuple(power for _, power in factors))
    added = len(factors) + 1
    later = [
        replace(node, args=tuple(i + added * (i >= outermost) for i in node.args)) for node in nodes[outermost + 1 :]
    ]
    rewritten = [*nodes[:outermost], *logarithms, total, Node("exp", (outermost + added - 1,)), *later]
    return replace(formula, nodes=tuple(rewritten)).rooted_at(rewritten[-1])


def _varies(node: Node) -> bool:
    return bool(node.args or node.variable)


def _factors(nodes: Sequence[Node], index: int, power: float, depth: int) -> Iterator[tuple[int, float]]:
    """Only products are taken apart. Where one has a factor that is not positive, `separate` finds it undefined."""
    node = nodes[index]
    if node.op in ("multiply", "divide") and depth:
        yield from _factors(nodes, node.args[0], power, depth - 1)
        yield from _factors(nodes, node.args[1], power if node.op == "multiply" else -power, depth - 1)
    else:
        yield index, power
