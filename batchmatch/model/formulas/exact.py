"""Formulas in decimal arithmetic, for the few results that floating point leaves in doubt.

Sums and products of readings are exact here. Everything else has 120 digits, and a result that agrees with a short
decimal in its first 80 digits is taken for that decimal. So 1 / 3 * 3 is 1, and sin(pi / 6) is 0.5.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from decimal import Context, Decimal, localcontext
from functools import cache, lru_cache
from typing import Any

from batchmatch.model.formulas.formula import Formula, Node, Variable

DecimalSpan = tuple[Decimal, Decimal]

_DIGITS, _AGREEING, _SHORT = 120, 80, 60
_CONTEXT = Context(prec=_DIGITS)
_ZERO, _ONE = Decimal(0), Decimal(1)


def precise() -> AbstractContextManager[Context]:
    """The arithmetic in which this file's functions must be called. An undefined result raises ArithmeticError."""
    return localcontext(_CONTEXT)


@lru_cache(maxsize=1 << 16)
def decimal_of(value: float, most_parts: int = 12) -> Decimal:
    """The number that a float stands for.

    That is a decimal of up to 14 digits within two units in the last place, so 0.30000000000000004 stands for 0.3. Or
    it is a decimal divided by at most `most_parts`, as a mean of three readings or an edge between equal groups is.
    """
    short = f"{value:.14g}"
    if not math.isfinite(value) or abs(float(short) - value) <= 2 * math.ulp(value):
        return Decimal(short)
    with precise():
        for parts in range(3, most_parts + 1):
            fraction = Decimal(f"{value * parts:.11g}") / parts
            if float(fraction) == value:
                return fraction
    return Decimal(repr(float(value)))


@cache
def pi() -> Decimal:
    return _by_mpmath("acos", -_ONE)


def total(terms: Sequence[Decimal]) -> Decimal:
    with localcontext(_CONTEXT):
        return _snapped(sum(terms, _ZERO), max(map(abs, terms), default=_ZERO))


def exact_span(formula: Formula, boxes: Mapping[Variable, DecimalSpan]) -> DecimalSpan:
    """The lowest and highest result, by the rules of `intervals.enclose`."""
    spans: list[DecimalSpan] = []
    for node in formula.nodes:
        spans.append(boxes[node.variable] if node.variable else applied(node, [spans[i] for i in node.args]))
    return spans[-1]


def applied(node: Node, args: Sequence[DecimalSpan]) -> DecimalSpan:
    if node.op == "sum":
        constant, *weights = node.decimals or map(decimal_of, (node.constant, *node.weights))
        terms = [sorted((weight * low, weight * high)) for weight, (low, high) in zip(weights, args, strict=True)]
        return total([constant, *(low for low, _ in terms)]), total([constant, *(high for _, high in terms)])
    values = [_snapped(value, abs(value)) for value in _CANDIDATES[node.op](*args)]
    return min(values), max(values)


def _snapped(value: Decimal, size: Decimal) -> Decimal:
    if not value:
        return _ZERO
    short = value.quantize(_ONE.scaleb(size.adjusted() - _SHORT))
    return short if abs(value - short) < size.scaleb(-_AGREEING) else value


def _by_mpmath(name: str, *args: Decimal) -> Decimal:
    import mpmath

    with mpmath.workdps(_DIGITS):
        result = getattr(mpmath, name)(*(mpmath.mpf(str(arg)) for arg in args))
        _require(not result.imag)
        return Decimal(str(result))


def _require(defined: bool) -> None:
    if not defined:
        raise ArithmeticError


def _holds_zero(x: DecimalSpan) -> bool:
    return x[0] <= 0 <= x[1]


def _holds(x: DecimalSpan, point: float, period: int) -> bool:
    """Whether `x` holds (point + a multiple of period) times pi."""
    low, high = (total([end / pi(), -Decimal(point)]) / period for end in x)
    return math.floor(high) >= math.ceil(low)


def _sizes(x: DecimalSpan) -> list[Decimal]:
    return [*map(abs, set(x)), *[_ZERO] * _holds_zero(x)]


def _divide(x: DecimalSpan, y: DecimalSpan) -> list[Decimal]:
    _require(not _holds_zero(y))
    return [a / b for a in set(x) for b in set(y)]


def _power(x: DecimalSpan, y: DecimalSpan) -> list[Decimal]:
    _require(not (_holds_zero(x) and y[0] < 0) and not (x[0] < 0 and y[0] != y[1]))
    return [a**b if b else _ONE for a in set(x) for b in set(y)] + [_ZERO] * (_holds_zero(x) and y[0] > 0)


def _log(x: DecimalSpan) -> list[Decimal]:
    _require(x[0] > 0)
    return [end.ln() for end in set(x)]


def _at_ends(name: str, x: DecimalSpan) -> list[Decimal]:
    results = ((end, _by_mpmath(name, end)) for end in set(x))
    return [_snapped(result, max(abs(result), min(abs(end), _ONE))) for end, result in results]


def _wave(name: str, peak: float, x: DecimalSpan) -> list[Decimal]:
    return _at_ends(name, x) + [_ONE] * _holds(x, peak, 2) + [-_ONE] * _holds(x, peak + 1, 2)


def _tan(x: DecimalSpan) -> list[Decimal]:
    _require(not _holds(x, 0.5, 1))
    return _at_ends("tan", x)


def _atan2(y: DecimalSpan, x: DecimalSpan) -> list[Decimal]:
    across_cut = x[0] < 0 and y[0] < 0 <= y[1]
    return [-pi(), pi()] if across_cut else [_by_mpmath("atan2", a, b) for a in set(y) for b in set(x)]


def _spread(*args: DecimalSpan) -> list[Decimal]:
    least = total([max(low for low, _ in args), -min(high for _, high in args)])
    (bottom, top), most = args[0], _ZERO
    for low, high in args[1:]:  # the widest gap is between two different arguments
        most = max(most, total([high, -bottom]), total([top, -low]))
        bottom, top = min(bottom, low), max(top, high)
    return [max(least, _ZERO), most]


# For each operation, values among which its lowest and its highest are.
_CANDIDATES: dict[str, Callable[..., Any]] = {
    "multiply": lambda x, y: [a * b for a in set(x) for b in set(y)],
    "divide": _divide,
    "power": _power,
    "sqrt": lambda x: [end.sqrt() for end in set(x)],
    "abs": _sizes,
    "exp": lambda x: [end.exp() for end in set(x)],
    "log": _log,
    "sin": lambda x: _wave("sin", 0.5, x),
    "cos": lambda x: _wave("cos", 0.0, x),
    "tan": _tan,
    "asin": lambda x: _at_ends("asin", x),
    "acos": lambda x: _at_ends("acos", x),
    "atan": lambda x: _at_ends("atan", x),
    "atan2": _atan2,
    "hypot": lambda x, y: [(a * a + b * b).sqrt() for a in _sizes(x) for b in _sizes(y)],
    "min": lambda *args: map(min, zip(*args, strict=True)),
    "max": lambda *args: map(max, zip(*args, strict=True)),
    "spread": _spread,
}
