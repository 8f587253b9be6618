"""The lowest and highest value of a formula when each variable lies in an interval."""

from collections import Counter
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np

from batchmatch.model.arrays import Floats
from batchmatch.model.formulas.formula import OPERATIONS, USED, Formula, Node, Variable

Interval = tuple[Any, Any]
Boxes = Mapping[Variable, tuple[Floats, Floats]]


def enclose(formula: Formula, boxes: Boxes) -> tuple[Floats, Floats]:
    """Limits that hold for all values in the boxes: not finite where the formula may be undefined in them."""
    low, high = enclose_nodes(formula, boxes)[-1]
    return np.asarray(low, dtype=np.float64), np.asarray(high, dtype=np.float64)


def enclose_nodes(formula: Formula, boxes: Boxes) -> list[Interval]:
    results: list[Interval] = []
    with np.errstate(all="ignore"):
        for node in formula.nodes:
            results.append(boxes[node.variable] if node.variable else _apply(node, [results[i] for i in node.args]))
    return results


def is_tight(formula: Formula) -> bool:
    """Whether `enclose` is sure to be reached. It may overestimate where a variable enters the result twice."""
    uses = Counter(arg for node in formula.nodes for arg in node.args)
    points: list[bool] = []  # by node: whether it has one value in every combination of groups
    for node in formula.nodes:
        points.append(node.variable.feature == USED if node.variable else all(points[i] for i in node.args))
    return all(count == 1 or points[i] for i, count in uses.items())


def _apply(node: Node, args: list[Interval]) -> Interval:
    if node.op == "sum":
        low = high = np.float64(node.constant)
        for weight, (a, b) in zip(node.weights, args, strict=True):
            low, high = (low + weight * a, high + weight * b) if weight > 0 else (low + weight * b, high + weight * a)
        return low, high
    if node.op in _RULES:
        return _RULES[node.op](*args)
    function = OPERATIONS[node.op]
    at_lows, at_highs = function(*(arg[0] for arg in args)), function(*(arg[1] for arg in args))
    return (at_highs, at_lows) if node.op == "acos" else (at_lows, at_highs)


def _corners(op: str, x: Interval, y: Interval) -> Interval:
    values = [OPERATIONS[op](a, b) for a in x for b in y]
    return reduce(np.minimum, values), reduce(np.maximum, values)


def _unless(undefined: Any, interval: Interval) -> Interval:
    return np.where(undefined, np.nan, interval[0]), np.where(undefined, np.nan, interval[1])


def _holds_zero(x: Interval) -> Any:
    return (x[0] <= 0) & (x[1] >= 0)


def _holds(x: Interval, point: float, period: float) -> Any:
    return np.floor((x[1] - point) / period) >= np.ceil((x[0] - point) / period)


def _abs(x: Interval) -> Interval:
    return np.maximum(0.0, np.maximum(x[0], -x[1])), np.maximum(-x[0], x[1])


def _power(x: Interval, y: Interval) -> Interval:
    low, high = _corners("power", x, y)
    low = np.where(_holds_zero(x) & (y[0] > 0), np.minimum(low, 0.0), low)
    return _unless((_holds_zero(x) & (y[0] < 0)) | ((x[0] < 0) & (y[0] != y[1])), (low, high))


def _wave(function: Callable[..., Any], peak: float, x: Interval) -> Interval:
    a, b = function(x[0]), function(x[1])
    return (
        np.where(_holds(x, peak + np.pi, 2 * np.pi), -1.0, np.minimum(a, b)),
        np.where(_holds(x, peak, 2 * np.pi), 1.0, np.maximum(a, b)),
    )


def _atan2(y: Interval, x: Interval) -> Interval:
    low, high = _corners("atan2", y, x)
    across_cut = (x[0] < 0) & (y[0] < 0) & (y[1] >= 0)
    return np.where(across_cut, -np.pi, low), np.where(across_cut, np.pi, high)


def _spread(*args: Interval) -> Interval:
    least = reduce(np.maximum, (a for a, _ in args)) - reduce(np.minimum, (b for _, b in args))
    bottom, top = args[0]
    most: Any = 0.0
    for a, b in args[1:]:  # the widest gap is between two different arguments
        most = np.maximum(most, np.maximum(b - bottom, top - a))
        bottom, top = np.minimum(bottom, a), np.maximum(top, b)
    return np.maximum(least, 0.0), most


_RULES: dict[str, Callable[..., Interval]] = {
    "multiply": lambda x, y: _corners("multiply", x, y),
    "divide": lambda x, y: _unless(_holds_zero(y), _corners("divide", x, y)),
    "power": _power,
    "abs": _abs,
    "sin": lambda x: _wave(np.sin, np.pi / 2, x),
    "cos": lambda x: _wave(np.cos, 0.0, x),
    "tan": lambda x: _unless(_holds(x, np.pi / 2, np.pi), (np.tan(x[0]), np.tan(x[1]))),
    "atan2": _atan2,
    "hypot": lambda x, y: _corners("hypot", _abs(x), _abs(y)),
    "spread": _spread,
}
