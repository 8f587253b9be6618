"""Chances in closed form, for formulas that are as good as straight over the reach of the gauge's error."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, owens_t

from batchmatch.model.arrays import Bools, Floats
from batchmatch.model.formulas.formula import Formula, Values, Variable
from batchmatch.variation.conditions import Condition

_FAR = 8.0  # standard deviations
_STRAIGHT = 0.01  # the most that a result may bend within two standard deviations, as a share of one
_NO_RISK = 1e-4  # of a third condition

# The slope along each argument, from the arguments and the result.
_SLOPES: dict[str, Callable[..., tuple[Any, ...]]] = {
    "multiply": lambda a, b, result: (b, a),
    "divide": lambda a, b, result: (1 / b, -result / b),
    "power": lambda a, b, result: (b * a ** (b - 1), result * np.log(a)),
    "sqrt": lambda a, result: (0.5 / result,),
    "hypot": lambda a, b, result: (a / result, b / result),
    "exp": lambda a, result: (result,),
    "log": lambda a, result: (1 / a,),
    "sin": lambda a, result: (np.cos(a),),
    "cos": lambda a, result: (-np.sin(a),),
    "tan": lambda a, result: (1 + result**2,),
    "asin": lambda a, result: (1 / np.cos(result),),
    "acos": lambda a, result: (-1 / np.sin(result),),
    "atan": lambda a, result: (1 / (1 + a**2),),
}


class _Straightened(NamedTuple):
    """A condition on a standard normal result, in each row."""

    low: Floats
    high: Floats
    loads: dict[Variable, Floats]  # each error's part in the result. Their squares add up to 1
    trusted: Bools


def chance_between(low: float, high: float, means: Floats, sds: Floats | float) -> Floats:
    return np.asarray(ndtr((high - means) / sds) - ndtr((low - means) / sds))


def is_smooth(formula: Formula, is_uncertain: Callable[[Variable], bool]) -> bool:
    """Whether no uncertain value passes through a kink or a jump."""
    pairs = zip(formula.nodes, _uncertain_nodes(formula, is_uncertain), strict=True)
    return all(node.op in _SLOPES or node.op in ("sum", "variable") for node, uncertain in pairs if uncertain)


def _uncertain_nodes(formula: Formula, is_uncertain: Callable[[Variable], bool]) -> list[bool]:
    found: list[bool] = []
    for node in formula.nodes:
        found.append(is_uncertain(node.variable) if node.variable else any(found[i] for i in node.args))
    return found


def normal_chances(conditions: Sequence[Condition], means: Values, sds: Values) -> tuple[Floats, Bools]:
    """The chance that all hold, and the rows where that is settled. Elsewhere it is an upper limit.

    `sds` has the uncertain variables alone.
    """
    straight = [_straightened(condition, means, sds) for condition in conditions]
    alone = np.array([np.where(own.trusted, ndtr(own.high) - ndtr(own.low), 1.0) for own in straight])
    chances, settled = alone.min(axis=0), np.logical_and.reduce([own.trusted for own in straight])
    if len(straight) == 1:
        return chances, settled
    order = np.argsort(alone, axis=0, kind="stable")
    ranked = np.take_along_axis(alone, order, axis=0)
    hopeless = chances < 1e-9
    settled &= (1 - ranked[2:]).sum(axis=0) < _NO_RISK
    coupled = settled & ~hopeless & (ranked[1] < 1 - 1e-12)
    ends = np.sort(order[:2], axis=0)
    pairs = ends[0] * len(straight) + ends[1]
    for pair in np.unique(pairs[coupled]).tolist():
        rows = coupled & (pairs == pair)
        both = _both(straight[pair // len(straight)], straight[pair % len(straight)], rows)
        chances[rows] = np.clip(both, 0.0, chances[rows])
    return chances, settled | hopeless


def _straightened(condition: Condition, means: Values, sds: Values) -> _Straightened:
    with np.errstate(all="ignore"):
        result, slopes = _with_slopes(condition.formula, means, sds)
        effects = {variable: slope * sds[variable] for variable, slope in slopes.items()}
        sd = np.maximum(np.sqrt(sum(own**2 for own in effects.values())), 1e-300)
        low, high = (condition.low - result) / sd, (condition.high - result) / sd
        loads = {variable: own / sd for variable, own in effects.items()}
        trusted = np.isfinite(result + sd)
        if condition.weights is None:
            bend = _bend(condition.formula, means, sds, result, effects, loads) / sd
            trusted &= (bend <= _STRAIGHT) | (np.minimum(np.abs(low), np.abs(high)) > _FAR + 16 * bend)
    return _Straightened(np.clip(low, -_FAR, _FAR), np.clip(high, -_FAR, _FAR), loads, trusted)


def _with_slopes(formula: Formula, means: Values, sds: Values) -> tuple[Floats, dict[Variable, Any]]:
    """By the chain rule, from the result backwards."""
    results, uncertain = formula.trace(means), _uncertain_nodes(formula, sds.__contains__)
    slopes: dict[int, Any] = {len(results) - 1: 1.0}
    found = {}
    for index in range(len(results) - 1, -1, -1):
        node = formula.nodes[index]
        if node.variable is not None and uncertain[index]:
            found[node.variable] = slopes[index]
        elif uncertain[index]:
            own = node.weights or _SLOPES[node.op](*(results[i] for i in node.args), results[index])
            for arg, slope in zip(node.args, own, strict=True):
                if uncertain[arg]:
                    slopes[arg] = slopes.get(arg, 0.0) + slopes[index] * slope
    return results[-1], found


def _bend(
    formula: Formula, means: Values, sds: Values, result: Floats, effects: Values, loads: Mapping[Variable, Floats]
) -> Floats:
    """How far the formula strays from its tangent: along the steepest way, and along two ways across it."""
    ways: list[Mapping[Variable, Any]] = [
        {variable: 2 * load for variable, load in loads.items()},
        dict.fromkeys(loads, 1.0),
        {variable: (-1.0) ** i for i, variable in enumerate(loads)},
    ]
    bend = np.zeros_like(result)
    for way in ways:
        rise = sum(effects[variable] * step for variable, step in way.items())
        for sign in (1, -1):
            moved = {variable: means[variable] + sign * step * sds[variable] for variable, step in way.items()}
            bend = np.maximum(bend, np.abs(formula.evaluate({**means, **moved}) - result - sign * rise))
    return bend


def _both(first: _Straightened, second: _Straightened, rows: Bools) -> Floats:
    shared = (
        own[rows] * second.loads[variable][rows] for variable, own in first.loads.items() if variable in second.loads
    )
    correlation = np.clip(sum(shared, np.zeros(rows.sum())), -1 + 1e-12, 1 - 1e-12)
    corners = (
        sign * other_sign * _below_both(one[rows], other[rows], correlation)
        for one, sign in ((first.high, 1), (first.low, -1))
        for other, other_sign in ((second.high, 1), (second.low, -1))
    )
    return np.asarray(sum(corners))


def _below_both(first: Floats, second: Floats, correlation: Floats) -> Floats:
    """The bivariate normal distribution, by Owen's T function."""
    chances = np.minimum(ndtr(first), ndtr(second))
    near = (np.abs(first) < 6) & (np.abs(second) < 6)
    h, k = (np.where(np.abs(own[near]) < 1e-12, 1e-12, own[near]) for own in (first, second))
    rho = correlation[near]
    root = np.sqrt(1 - rho**2)
    wedges = owens_t(h, (k - rho * h) / (h * root)) + owens_t(k, (h - rho * k) / (k * root))
    chances[near] = (ndtr(h) + ndtr(k) - (h * k < 0)) / 2 - wedges
    return np.asarray(chances)
