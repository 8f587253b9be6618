"""The one classifier of formulas: whether one is a sum or a spread, as the fast methods need, or a mismatch."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from batchmatch.model.arrays import Floats
from batchmatch.model.formulas.formula import USED, Formula, Node, Variable
from batchmatch.model.formulas.intervals import Boxes
from batchmatch.model.formulas.random_assembly import sample
from batchmatch.model.formulas.rotors import when_balanced
from batchmatch.model.formulas.rounding import tidy
from batchmatch.model.formulas.separable import SumForm, has_forms, separate
from batchmatch.model.problem import Stock

_PROBES = 128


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


def mismatch_ideal(formula: Formula, stocks: Sequence[Stock]) -> float | None:
    """If the formula measures how unlike the parts are: its value where they are alike, such as 1 for max(q) / min(q).

    That is so if the value is the same for alike parts of any size, and all other results lie on one side of it.
    """
    if (balanced := when_balanced(formula)) is not None and all(stock.total for stock in stocks):
        return _value_when_balanced(formula, balanced, stocks)
    readings = [variable for variable in formula.variables if variable.feature != USED]
    linear = all(node.op in ("variable", "sum") for node in (formula.filled or formula).nodes)
    if linear or len({(v.component, v.place) for v in readings}) < 2 or not all(stock.total for stock in stocks):
        return None
    boxes = whole_boxes(formula, stocks)
    # What "alike" may mean: the parts of each pool, the features of one name, or all readings.
    for family_of in (lambda v: v[:2], lambda v: v.feature, lambda v: ""):
        families: dict[object, list[Variable]] = {}
        for variable in readings:
            families.setdefault(family_of(variable), []).append(variable)
        if (ideal := _value_when_alike(formula, list(families.values()), boxes)) is not None:
            return ideal
    return None


def _value_when_balanced(formula: Formula, balanced: Formula, stocks: Sequence[Stock]) -> float | None:
    """An unbalance is a mismatch too, although parts that are alike do not cancel a disc's own."""
    values = sample(stocks, _PROBES)
    level, results = balanced.evaluate(values), formula.evaluate(values)
    ideal = float(level.flat[0]) if np.ptp(level) == 0 else mismatch_ideal(balanced, stocks)
    return ideal if ideal is not None and ((results >= ideal).all() or (results <= ideal).all()) else None


def _value_when_alike(formula: Formula, families: list[list[Variable]], boxes: Boxes) -> float | None:
    rng = np.random.default_rng(0)  # the answer describes the job, so it must not change with the seed
    alike = {variable: np.ones(_PROBES) for variable in formula.variables}
    apart = dict(alike)
    for family in families:
        low, high = min(float(boxes[v][0]) for v in family), max(float(boxes[v][1]) for v in family)
        high = high if high > low else low + (abs(low) or 1.0) / 100
        level = rng.uniform(low, high, _PROBES)
        moved = rng.integers(len(family), size=_PROBES)  # in half of the probes, only one reading moves
        for i, variable in enumerate(family):
            moves = (moved == i) | (np.arange(_PROBES) % 2 == 0)
            alike[variable], apart[variable] = level, np.where(moves, rng.uniform(low, high, _PROBES), level)
    level, results = formula.evaluate(alike), formula.evaluate(apart)
    level, results = level[np.isfinite(level)], results[np.isfinite(results)]
    if min(len(level), len(results)) < _PROBES / 4:
        return None
    ideal = float(np.median(level))
    noise = 1e-5 * float(np.quantile(np.abs(results - ideal), 0.75))
    one_sided = results.min() >= ideal - noise or results.max() <= ideal + noise
    return float(tidy(np.array(ideal), noise / 10)) if one_sided and np.ptp(level) < noise else None


def whole_boxes(formula: Formula, stocks: Sequence[Stock]) -> dict[Variable, tuple[Floats, Floats]]:
    """Each variable from its lowest to its highest."""
    named = {variable[:2] for variable in formula.variables}
    ends = {
        (stock.name, feature): (np.asarray(stock.low[:, f].min()), np.asarray(stock.high[:, f].max()))
        for stock in stocks
        for f, feature in enumerate(stock.features)
        if (stock.name, feature) in named
    }
    return {variable: ends[variable[:2]] for variable in formula.variables}
