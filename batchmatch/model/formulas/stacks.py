"""Tolerance stacks: what the components' variation does to a characteristic when parts are not selected."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from batchmatch.model.arrays import Floats
from batchmatch.model.formulas.formula import USED, Formula, Variable
from batchmatch.model.formulas.intervals import enclose
from batchmatch.model.job import Job
from batchmatch.model.problem import Stock

Key = tuple[str, str]  # a component and one of its features
Span = tuple[float, float]

_KINKED = ("abs", "min", "max", "spread", "hypot")
_MOST_CELLS = 2_000_000
_ROTOR_PLACES = 12


def reads_labels(job: Job, formula: Formula) -> bool:
    return any(v.feature != USED and not is_size(job, v[:2]) for v in formula.variables)


def is_size(job: Job, key: Key) -> bool:
    """False for a text feature, whose values are codes, and for the feature that says whether a place is used."""
    return key[1] != USED and job.components[key[0]].features[key[1]].labels is None


def is_stack(job: Job, formula: Formula) -> bool:
    """Whether it is a formula of sizes and of a fixed number of parts. The functions below take no other."""
    return all(is_size(job, variable[:2]) for variable in formula.variables)


def tolerances(job: Job, stocks: Sequence[Stock]) -> dict[Key, Span]:
    """Each feature's limits, with its extreme usable part on a side that has none. No stock may be empty."""
    spans = {}
    for stock in stocks:
        for f, (name, feature) in enumerate(job.components[stock.name].features.items()):
            low, high = feature.limits
            spans[stock.name, name] = (
                low if math.isfinite(low) else float(stock.low[:, f].min()),
                high if math.isfinite(high) else float(stock.high[:, f].max()),
            )
    return spans


def worst_case(formula: Formula, spans: Mapping[Key, Span]) -> Span | None:
    """No assembly of parts inside their spans lies outside this. None where the formula has no bound there."""
    boxes = {v: (np.array(spans[v[:2]][:1]), np.array(spans[v[:2]][1:])) for v in formula.variables}
    low, high = (float(np.ravel(end)[0]) for end in enclose(formula, boxes))
    return (low, high) if math.isfinite(high - low) else None


def root_sum_square(formula: Formula, spans: Mapping[Key, Span]) -> Span | None:
    """The result at the middle of all spans, give or take the root of the parts' summed squared effects.

    None for a formula with a kink, where effects do not add.
    """
    if any(node.op in _KINKED for node in formula.nodes):
        return None
    middles = {key: (low + high) / 2 for key, (low, high) in spans.items()}
    centre = float(formula.evaluate({v: np.array(middles[v[:2]]) for v in formula.variables}))
    ends = (_alone(formula, middles, variable, np.array(spans[variable[:2]])) for variable in _firsts(formula))
    half = math.sqrt(sum(places * ((own[1] - own[0]) / 2) ** 2 for own, places in ends))
    return (centre - half, centre + half) if math.isfinite(centre + half) else None


def variance_shares(formula: Formula, stocks: Sequence[Stock]) -> dict[Key, float]:
    """Each feature's share of the variance under random assembly, largest first. Exact for sums, else first order."""
    means, variances = feature_means(stocks), defaultdict[Key, float](float)
    for variable, stock, f in _columns(formula, stocks):
        step = 1 + len(stock.counts) * len(formula.nodes) // _MOST_CELLS
        middles, weights = (stock.low[::step, f] + stock.high[::step, f]) / 2, stock.counts[::step]
        results, places = _alone(formula, means, variable, middles)
        results = results - results[0]  # so that equal results have no variance at all
        mean = np.average(results, weights=weights)
        variances[variable[:2]] += places * float(np.average((results - mean) ** 2, weights=weights))
    return _shares(variances)


def width_shares(formula: Formula, stocks: Sequence[Stock]) -> dict[Key, float]:
    """Each feature's share of the width of a combination's interval, largest first."""
    means, widths = feature_means(stocks), defaultdict[Key, float](float)
    for variable, stock, f in _columns(formula, stocks):
        width = np.average(stock.high[:, f] - stock.low[:, f], weights=stock.counts)
        results, places = _alone(formula, means, variable, means[variable[:2]] + np.array([0, width]))
        widths[variable[:2]] += places * float(abs(results[1] - results[0]))
    return _shares(widths)


def _firsts(formula: Formula) -> list[Variable]:
    """The first place of a pool speaks for all. On a rotor, a few places around the circle do."""
    places = defaultdict[Key, list[Variable]](list)
    for variable in formula.variables:
        places[variable[:2]].append(variable)
    return [
        variable
        for (component, _), own in places.items()
        for variable in (own[:: 1 + len(own) // _ROTOR_PLACES] if component in formula.placed else own[:1])
    ]


def _columns(formula: Formula, stocks: Sequence[Stock]) -> list[tuple[Variable, Stock, int]]:
    by_name = {stock.name: stock for stock in stocks}
    return [(v, by_name[v.component], by_name[v.component].features.index(v.feature)) for v in _firsts(formula)]


def _alone(formula: Formula, rest: Mapping[Key, float], moved: Variable, values: Floats) -> tuple[Floats, float]:
    """The results as one part takes `values` and all others stay at `rest`, and for how many parts it speaks."""
    fixed = {variable: np.array(rest[variable[:2]]) for variable in formula.variables}
    results = formula.evaluate(fixed | {moved: values})
    places, speakers = (sum(v[:2] == moved[:2] for v in own) for own in (formula.variables, _firsts(formula)))
    return np.where(np.isfinite(results), results, np.nan), places / speakers


def feature_means(stocks: Sequence[Stock]) -> dict[Key, float]:
    return {
        (stock.name, name): float(np.average((stock.low[:, f] + stock.high[:, f]) / 2, weights=stock.counts))
        for stock in stocks
        for f, name in enumerate(stock.features)
    }


def _shares(amounts: Mapping[Key, float]) -> dict[Key, float]:
    total = sum(amounts.values())
    ordered = sorted(amounts, key=lambda key: -amounts[key])
    return {key: amounts[key] / total for key in ordered} if 0 < total < math.inf else {}
