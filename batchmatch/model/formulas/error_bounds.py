"""Evaluation with a bound on its rounding error, and exact decimals wherever that bound leaves a doubt."""

import math
from collections.abc import Callable
from decimal import Decimal
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from batchmatch.model.arrays import Bools, Floats, Ints
from batchmatch.model.formulas.exact import decimal_of, exact_span, precise, total
from batchmatch.model.formulas.formula import Formula, Node
from batchmatch.model.formulas.intervals import Boxes, enclose_nodes
from batchmatch.model.formulas.rounding import EPSILON, READING_ERROR, decimals
from batchmatch.model.settings.components import MAX_GROUPS

LARGEST_RESULT = 1e150  # its square is still a float
_RELATIVE_ACCURACY = 1e-10
_SHORT_DECIMAL = 1e14  # a float stands for a decimal of 14 digits; see `decimal_of`


class Bounded(NamedTuple):
    """The lowest and highest result. For points they are one array."""

    low: Floats
    high: Floats
    error: Floats  # neither is further from the exact one; inf where there may be no result, nan where there is none


def bounded(formula: Formula, boxes: Boxes) -> Bounded:
    """The error also bounds that of every evaluation at a point inside the boxes."""
    points = all(boxes[variable][0] is boxes[variable][1] for variable in formula.variables)
    if (at_once := _bounded_long_sum(formula, boxes, points)) is not None:
        return at_once
    if points:
        spans = [(own, own) for own in formula.trace({variable: box[0] for variable, box in boxes.items()})]
    else:
        spans = enclose_nodes(formula, boxes)
    found: list[Bounded] = []
    undefined: Any = False
    with np.errstate(all="ignore"):
        for node, (low, high) in zip(formula.nodes, spans, strict=True):
            args = [found[i] for i in node.args]
            size = np.abs(low) if low is high else np.maximum(-low, high)
            if node.op in _OUTSIDE_DOMAIN:
                undefined = undefined | _OUTSIDE_DOMAIN[node.op](*args)
            if node.variable:
                error = READING_ERROR * size
            elif node.op == "sum":
                error = _sum_error(node, args)
            else:
                error = _CARRIED[node.op](size, *args) + 2 * EPSILON * size
            found.append(Bounded(low, high, error))
        error = np.where(undefined, np.nan, np.where((error >= 0) & (size <= LARGEST_RESULT), error, np.inf))
    low = np.asarray(low, dtype=np.float64)
    return Bounded(low, low if spans[-1][0] is high else np.asarray(high, dtype=np.float64), error)


def _bounded_long_sum(formula: Formula, boxes: Boxes, points: bool) -> Bounded | None:
    long_sum = formula.long_sum
    if long_sum is None:
        return None
    lows = long_sum.stacked({variable: boxes[variable][0] for variable in formula.variables})
    highs = lows if points else long_sum.stacked({variable: boxes[variable][1] for variable in formula.variables})
    if lows is None or highs is None:
        return None
    terms = bounded(long_sum.term, {variable: (lows[variable], highs[variable]) for variable in lows})
    low = high = long_sum.total(np.where(long_sum.weights > 0, terms.low.T, terms.high.T).T)
    if not points:
        high = long_sum.total(np.where(long_sum.weights > 0, terms.high.T, terms.low.T).T)
    rounding = EPSILON * (len(long_sum.weights) + 2) / 2
    with np.errstate(all="ignore"):
        errors = (terms.error + rounding * _size(terms)).T * np.abs(long_sum.weights)
        error = errors.sum(axis=-1).T + rounding * abs(long_sum.constant)
        return Bounded(low, high, np.where((error >= 0) & (np.maximum(-low, high) <= LARGEST_RESULT), error, np.inf))


def settled(
    formula: Formula,
    boxes: Boxes,
    limits: tuple[float, float],
    accuracy: float = math.inf,
    rough: Bounded | None = None,
) -> Bounded:
    """Results that compare with `limits` as the exact ones do, and that are nan where there is no exact one.

    Their error is at most `accuracy` plus 1e-10 of their size. With an accuracy of 0, all are correctly rounded.
    `rough` is what `bounded` gives, if the caller has it.
    """
    low, high, error = rough or bounded(formula, boxes)
    points = high is low
    undefined = np.isnan(error)
    doubt = np.isinf(error)
    with np.errstate(invalid="ignore"):
        if accuracy < math.inf:
            doubt |= error > (accuracy and accuracy + _RELATIVE_ACCURACY * np.abs(low))
        for end, limit in zip((low, high), limits, strict=True):
            if math.isfinite(limit):
                doubt |= np.abs(end - limit) <= error + READING_ERROR * abs(limit)
    if not (doubt.any() or undefined.any()):
        return Bounded(low, high, error)
    ends = np.where(undefined, np.nan, [low] if points else [low, high])
    if doubt.any():
        ends[:, doubt] = _exactly(formula, boxes, doubt, limits)[: len(ends)]
        error = np.where(doubt, EPSILON * np.abs(ends).max(axis=0), error)
    low = ends[0]
    return Bounded(low, low if points else ends[1], error)


def _exactly(formula: Formula, boxes: Boxes, chosen: Bools, limits: tuple[float, float]) -> Floats:
    """[end, chosen row]. Rows with equal readings are worked out once."""
    points = all(boxes[variable][0] is boxes[variable][1] for variable in formula.variables)
    ends = [end for variable in formula.variables for end in boxes[variable][: 1 if points else 2]]
    readings = np.array([np.broadcast_to(end, chosen.shape)[chosen] for end in ends])
    if points and (sums := _short_sums(formula, readings, limits)) is not None:
        return np.array([sums, sums])
    first, which = _distinct_columns(readings)
    found = np.full((2, len(first)), np.nan)
    with precise():
        for i, column in enumerate(readings[:, first].T.tolist()):
            if not all(map(math.isfinite, column)):
                continue
            exact = [decimal_of(value) if points else decimal_of(value, MAX_GROUPS) for value in column]
            spans = zip(exact, exact, strict=True) if points else zip(exact[::2], exact[1::2], strict=True)
            try:
                low, high = exact_span(formula, dict(zip(formula.variables, spans, strict=True)))
            except ArithmeticError:
                continue
            if max(-low, high) <= LARGEST_RESULT:
                found[:, i] = _float_beside(low, limits), _float_beside(high, limits)
    return found[:, which]


def _short_sums(formula: Formula, readings: Floats, limits: tuple[float, float]) -> Floats | None:
    """A plain sum of short decimals, in whole numbers, which is far quicker. None for any other formula or readings."""
    root = formula.nodes[-1]
    if root.op != "sum" or root.args != tuple(range(len(readings))) or len(formula.nodes) != len(readings) + 1:
        return None
    constant, *weights = root.decimals or map(decimal_of, (root.constant, *root.weights))
    if constant or any(weight not in (1, -1) for weight in weights) or (digits := decimals(readings)) is None:
        return None
    whole = np.rint(readings * 10.0**digits)
    if not ((whole / 10.0**digits == readings).all() and np.abs(whole).sum(axis=0).max() < _SHORT_DECIMAL):
        return None
    totals, which = np.unique(np.array(root.weights) @ whole, return_inverse=True)
    with precise():
        return np.array([_float_beside(Decimal(int(own)).scaleb(-digits), limits) for own in totals])[which]


def _distinct_columns(values: Floats) -> tuple[Ints, Ints]:
    """As np.unique's index and inverse along an axis, which is ten times slower."""
    order = np.lexsort(values)
    is_new = np.append(True, (np.diff(values[:, order]) != 0).any(axis=0))
    which = np.empty_like(order)
    which[order] = np.cumsum(is_new) - 1
    return order[is_new], which


def _float_beside(result: Decimal, limits: tuple[float, float]) -> float:
    """The nearest float that is on the same side of each limit as the exact result."""
    nearest = float(result)
    for limit in limits:
        if math.isfinite(limit) and abs(nearest - limit) <= READING_ERROR * abs(limit):
            side = total([result, -decimal_of(limit)])
            if not side:
                return limit
            nearest = (max if side > 0 else min)(nearest, math.nextafter(limit, math.copysign(math.inf, side)))
    return nearest


def _size(x: Bounded) -> Any:
    return np.abs(x.low) if x.low is x.high else np.maximum(-x.low, x.high)


def _clearance(x: Bounded) -> Any:
    """The exact value is at least this far from 0."""
    return np.maximum(np.maximum(x.low, -x.high) - x.error, 0.0)


def _sum_error(node: Node, args: list[Bounded]) -> Any:
    if not args:
        return 0.0 if node.constant.is_integer() and abs(node.constant) < 2**53 else EPSILON * abs(node.constant)
    rounding = EPSILON * (len(args) + 2) / 2
    terms = (abs(weight) * (x.error + rounding * _size(x)) for weight, x in zip(node.weights, args, strict=True))
    return sum(terms, rounding * abs(node.constant))


def _extreme_error(sign: int, args: tuple[Bounded, ...]) -> Any:
    """Only the arguments that may be the largest count, or with a negative `sign` the smallest."""
    floor = reduce(np.maximum, (x.low if sign > 0 else -x.high for x in args))
    errors = (np.where((x.high if sign > 0 else -x.low) + x.error < floor, 0.0, x.error) for x in args)
    return reduce(np.maximum, errors)


def _sqrt_error(size: Floats, x: Bounded) -> Any:
    return np.where(x.error == 0, 0.0, x.error / np.sqrt(x.low - x.error))


def _power_error(size: Floats, x: Bounded, y: Bounded) -> Any:
    whole = (y.low == y.high) & (y.error == 0) & (y.low == np.rint(y.low))
    through_zero = y.low * (_size(x) + x.error) ** (y.low - 1) * x.error
    base = np.where(whole | (x.low > 0), _clearance(x), 0.0)
    logarithm = np.maximum(np.abs(np.log(base)), np.abs(np.log(_size(x) + x.error)))
    off_zero = size * np.expm1(_size(y) * x.error / base + logarithm * y.error)
    return np.where(whole & (y.low >= 1), through_zero, off_zero)


def _arc_error(size: Floats, x: Bounded) -> Any:
    return x.error / np.sqrt(1 - (_size(x) + x.error) ** 2)


def _tan_error(size: Floats, x: Bounded) -> Any:
    return np.where(size * x.error < 0.1, 2 * x.error * (1 + size**2), np.inf)


def _atan2_error(size: Floats, y: Bounded, x: Bounded) -> Any:
    at_cut = (x.low < x.error) & (_clearance(y) == 0)
    return np.where(at_cut, np.inf, (x.error + y.error) / np.hypot(_clearance(x), _clearance(y)))


# How each operation carries its arguments' errors. `size` is the result's largest magnitude.
_CARRIED: dict[str, Callable[..., Any]] = {
    "multiply": lambda size, x, y: _size(x) * y.error + (_size(y) + y.error) * x.error,
    "divide": lambda size, x, y: (x.error + size * y.error) / _clearance(y),
    "power": _power_error,
    "sqrt": _sqrt_error,
    "abs": lambda size, x: x.error,
    "exp": lambda size, x: size * np.expm1(x.error),
    "log": lambda size, x: x.error / _clearance(x),
    "sin": lambda size, x: x.error,
    "cos": lambda size, x: x.error,
    "tan": _tan_error,
    "asin": _arc_error,
    "acos": _arc_error,
    "atan": lambda size, x: x.error,
    "atan2": _atan2_error,
    "hypot": lambda size, x, y: x.error + y.error,
    "min": lambda size, *args: _extreme_error(-1, args),
    "max": lambda size, *args: _extreme_error(1, args),
    "spread": lambda size, *args: _extreme_error(-1, args) + _extreme_error(1, args),
}

# Where there is clearly no result. This only saves exact evaluations.
_OUTSIDE_DOMAIN: dict[str, Callable[..., Any]] = {
    "divide": lambda x, y: (y.low + y.error <= 0) & (y.high - y.error >= 0),
    "power": lambda x, y: (x.low + x.error < 0) & (np.abs(y.low - np.rint(y.low)) > y.error),
    "sqrt": lambda x: x.low + x.error < 0,
    "log": lambda x: x.low + x.error <= 0,
    "asin": lambda x: _size(x) - x.error > 1,
    "acos": lambda x: _size(x) - x.error > 1,
}
