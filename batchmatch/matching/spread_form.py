"""Formulas that are the largest less the smallest of one reading of each part, as in 1000 * spread(cell.voltage)."""

from collections.abc import Sequence
from typing import NamedTuple

from batchmatch.model.arrays import Floats
from batchmatch.model.formulas.formula import Formula
from batchmatch.model.problem import Stock


class SpreadForm(NamedTuple):
    readings: dict[int, Floats]  # by stock, for those that take part; the formula's factor is multiplied in
    offset: float


def spread_form(formula: Formula, stocks: Sequence[Stock]) -> SpreadForm | None:
    root, factor, offset = formula.nodes[-1], 1.0, 0.0
    if root.op == "sum" and len(root.args) == 1 and root.weights[0] > 0:
        root, factor, offset = formula.nodes[root.args[0]], root.weights[0], root.constant
    variables = [v for i in root.args if (v := formula.nodes[i].variable)]
    if root.op != "spread" or len(variables) < len(root.args):
        return None
    readings = {}
    for index, stock in enumerate(stocks):
        features = {v.feature for v in variables if v.component == stock.name}
        if len(features) > 1:
            return None
        if features:
            readings[index] = factor * stock.low[:, stock.features.index(features.pop())]
    return SpreadForm(readings, offset)
