"""Products and ratios of positive readings, as in a * b / c: their logarithm is a sum with one term for each part."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from batchmatch.model.formulas.formula import Formula, Node
from batchmatch.model.formulas.separable import Separable, separate
from batchmatch.model.problem import Stock


def sum_form(formula: Formula, stocks: Sequence[Stock]) -> Separable | None:
    """The formula's separable form, by way of logarithms if it has none as it stands."""
    return separate(formula, stocks) or separate(_by_logarithms(formula), stocks)


def _by_logarithms(formula: Formula) -> Formula:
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
