"""For sums and spreads: how each assembly would fare with each other assembly's part in one slot.

A side is the rest of the assembly or the part on offer. `tops` holds a side's sum or its largest term, and `bottoms`
its smallest, as [side, goal, assembly, scenario].
"""

from typing import NamedTuple

import numpy as np

from batchmatch.compiling import compiled
from batchmatch.model.arrays import Bools, Floats, Ints

_LEVELS = 1024.0  # of a ramp: whole numbers add up in any order, so their sum compiles to vector code
_REST, _OFFER = range(2)
_LEAST, _MEAN, _MOST = range(3)
_LOW, _HIGH, _SCALE = range(3)


class GoalArrays(NamedTuple):
    terms: Floats  # [goal, batch, part, scenario]
    spread: Bools  # [goal]
    involved: Bools  # [goal, slot]
    limits: Floats  # [goal, _LOW or _HIGH]
    aims: Floats  # [goal, _LOW, _HIGH or _SCALE]
    softness: Floats  # [goal]


@compiled
def tabulate(
    arrays: GoalArrays,
    orders: Ints,  # [slot, scenario]
    batches: Ints,
    rows: Ints,  # [one of `batches`, assembly, slot]
    slot: int,
    chances: Floats,  # filled, like `distances`: [one of `batches`, assembly, giver]
    distances: Floats,
) -> None:
    spreads, limits, aims, softness = arrays.spread, arrays.limits, arrays.aims, arrays.softness
    goals, size, scenarios = len(spreads), rows.shape[1], orders.shape[1]
    tops, bottoms = np.empty((2, goals, size, scenarios)), np.empty((2, goals, size, scenarios))
    rest_tops, offer_tops = np.empty((goals, size, 3)), np.empty((goals, size, 3))  # _LEAST, _MEAN and _MOST
    rest_bottoms, offer_bottoms = np.empty((goals, size, 3)), np.empty((goals, size, 3))
    passing, undecided = np.empty(scenarios, dtype=np.bool_), np.empty(goals, dtype=np.int64)
    for b in range(len(batches)):
        for g in range(goals):
            _gather(arrays, g, batches[b], rows[b], orders, slot, tops, bottoms)
            _ends(tops[_REST, g], rest_tops[g])
            _ends(tops[_OFFER, g], offer_tops[g])
            if spreads[g]:
                _ends(bottoms[_REST, g], rest_bottoms[g])
                _ends(bottoms[_OFFER, g], offer_bottoms[g])
        for i in range(size):
            for j in range(size):
                distance, possible, count = 0.0, True, 0
                for g in range(goals):
                    least = rest_tops[g, i, _LEAST] + offer_tops[g, j, _LEAST]
                    mean = rest_tops[g, i, _MEAN] + offer_tops[g, j, _MEAN]
                    most = rest_tops[g, i, _MOST] + offer_tops[g, j, _MOST]
                    if spreads[g]:
                        least = max(rest_tops[g, i, _LEAST], offer_tops[g, j, _LEAST])
                        least -= min(rest_bottoms[g, i, _MOST], offer_bottoms[g, j, _MOST])
                        mean = max(rest_tops[g, i, _MEAN], offer_tops[g, j, _MEAN])
                        mean -= min(rest_bottoms[g, i, _MEAN], offer_bottoms[g, j, _MEAN])
                        most = max(rest_tops[g, i, _MOST], offer_tops[g, j, _MOST])
                        most -= min(rest_bottoms[g, i, _LEAST], offer_bottoms[g, j, _LEAST])
                    distance += (max(aims[g, _LOW] - mean, mean - aims[g, _HIGH], 0.0) / aims[g, _SCALE]) ** 2
                    if most < limits[g, _LOW] or least > limits[g, _HIGH]:
                        possible = False
                    elif least < limits[g, _LOW] or most > limits[g, _HIGH]:
                        undecided[count] = g
                        count += 1
                distances[b, i, j] = distance
                chances[b, i, j] = possible
                if not possible or count == 0:
                    continue
                # The counting is written out here, since a call for each cell would cost more than it does.
                good, g = 0, undecided[0]
                low, high = limits[g, _LOW], limits[g, _HIGH]
                ramp = softness[g] * min(
                    rest_tops[g, i, _MOST] - rest_tops[g, i, _LEAST], offer_tops[g, j, _MOST] - offer_tops[g, j, _LEAST]
                )
                if count == 1 and not spreads[g] and ramp > 0:
                    slope = _LEVELS / ramp
                    for k in range(scenarios):
                        result = tops[_REST, g, i, k] + tops[_OFFER, g, j, k]
                        rise = min(max((result - low) * slope, -_LEVELS / 2), _LEVELS / 2)
                        fall = min(max((result - high) * slope, -_LEVELS / 2), _LEVELS / 2)
                        good += np.int32(rise - fall)  # type: ignore[assignment]
                    chances[b, i, j] = good / (scenarios * _LEVELS)
                    continue
                passing[:] = True
                for u in range(count):
                    g = undecided[u]
                    low, high = limits[g, _LOW], limits[g, _HIGH]
                    if spreads[g]:
                        for k in range(scenarios):
                            top = max(tops[_REST, g, i, k], tops[_OFFER, g, j, k])
                            result = top - min(bottoms[_REST, g, i, k], bottoms[_OFFER, g, j, k])
                            passing[k] &= (result >= low) & (result <= high)
                    else:
                        for k in range(scenarios):
                            result = tops[_REST, g, i, k] + tops[_OFFER, g, j, k]
                            passing[k] &= (result >= low) & (result <= high)
                for k in range(scenarios):
                    good += passing[k]
                chances[b, i, j] = good / scenarios


@compiled
def _gather(
    arrays: GoalArrays, g: int, batch: int, rows: Ints, orders: Ints, slot: int, tops: Floats, bottoms: Floats
) -> None:
    terms, involved, spread = arrays.terms[g, batch], arrays.involved[g], arrays.spread[g]
    for i in range(len(rows)):
        for side in range(2):
            for k in range(terms.shape[1]):
                tops[side, g, i, k] = -np.inf if spread else 0.0
                bottoms[side, g, i, k] = np.inf
        for s in range(len(involved)):
            if not involved[s]:
                continue
            side, part = _OFFER if s == slot else _REST, rows[i, s]
            for k in range(terms.shape[1]):
                term = terms[part, orders[s, k]]
                if spread:
                    tops[side, g, i, k] = max(tops[side, g, i, k], term)
                    bottoms[side, g, i, k] = min(bottoms[side, g, i, k], term)
                else:
                    tops[side, g, i, k] += term


@compiled
def _ends(values: Floats, ends: Floats) -> None:
    """Each row's least, mean and most, which settle most cells without a look at the scenarios."""
    for i in range(len(values)):
        least, total, most = np.inf, 0.0, -np.inf
        for k in range(values.shape[1]):
            least, total, most = min(least, values[i, k]), total + values[i, k], max(most, values[i, k])
        ends[i, _LEAST], ends[i, _MEAN], ends[i, _MOST] = least, total / values.shape[1], most
