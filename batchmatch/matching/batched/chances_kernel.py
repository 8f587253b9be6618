"""For sums and spreads: how each assembly would fare with each other assembly's part in one slot.

A side is the rest of the assembly (0) or the part on offer (1). `tops` holds a side's sum or its largest term, and
`bottoms` its smallest, as [side, goal, assembly, scenario].
"""

import numpy as np

from batchmatch.compiling import compiled
from batchmatch.model.arrays import Bools, Floats, Ints

_LEVELS = 1024.0  # of a ramp: whole numbers add up in any order, so their sum compiles to vector code


@compiled
def tabulate(
    terms: Floats,  # [goal, batch, part, scenario]
    spreads: Bools,  # [goal]
    involved: Bools,  # [goal, slot]
    limits: Floats,  # [goal]: low, high, the aim's low, high and scale, and the softness
    orders: Ints,  # [slot, scenario]
    batches: Ints,
    rows: Ints,  # [one of `batches`, assembly, slot]
    slot: int,
    chances: Floats,  # filled, like `distances`: [one of `batches`, assembly, giver]
    distances: Floats,
) -> None:
    goals, size, scenarios = len(terms), rows.shape[1], terms.shape[3]
    tops, bottoms = np.empty((2, goals, size, scenarios)), np.empty((2, goals, size, scenarios))
    top_ends, bottom_ends = np.empty((2, goals, size, 3)), np.empty((2, goals, size, 3))
    passing, undecided = np.empty(scenarios, dtype=np.bool_), np.empty(goals, dtype=np.int64)
    for b in range(len(batches)):
        for g in range(goals):
            _gather(terms[g, batches[b]], rows[b], involved[g], orders, slot, g, spreads[g], tops, bottoms)
            for side in range(2):
                _ends(tops[side, g], top_ends[side, g])
                if spreads[g]:
                    _ends(bottoms[side, g], bottom_ends[side, g])
        for i in range(size):
            for j in range(size):
                distance, possible, count = 0.0, True, 0
                for g in range(goals):
                    a, c = top_ends[0, g, i, 0], top_ends[1, g, j, 0]
                    m, n = top_ends[0, g, i, 1], top_ends[1, g, j, 1]
                    y, z = top_ends[0, g, i, 2], top_ends[1, g, j, 2]
                    least, mean, most = a + c, m + n, y + z
                    if spreads[g]:
                        least = max(a, c) - min(bottom_ends[0, g, i, 2], bottom_ends[1, g, j, 2])
                        mean = max(m, n) - min(bottom_ends[0, g, i, 1], bottom_ends[1, g, j, 1])
                        most = max(y, z) - min(bottom_ends[0, g, i, 0], bottom_ends[1, g, j, 0])
                    distance += (max(limits[g, 2] - mean, mean - limits[g, 3], 0.0) / limits[g, 4]) ** 2
                    if most < limits[g, 0] or least > limits[g, 1]:
                        possible = False
                    elif least < limits[g, 0] or most > limits[g, 1]:
                        undecided[count] = g
                        count += 1
                distances[b, i, j] = distance
                chances[b, i, j] = possible
                if not possible or count == 0:
                    continue
                # The counting is written out here, since a call for each cell would cost more than it does.
                good, g = 0, undecided[0]
                low, high = limits[g, 0], limits[g, 1]
                ramp = limits[g, 5] * min(
                    top_ends[0, g, i, 2] - top_ends[0, g, i, 0], top_ends[1, g, j, 2] - top_ends[1, g, j, 0]
                )
                if count == 1 and not spreads[g] and ramp > 0:
                    slope = _LEVELS / ramp
                    for k in range(scenarios):
                        result = tops[0, g, i, k] + tops[1, g, j, k]
                        rise = min(max((result - low) * slope, -_LEVELS / 2), _LEVELS / 2)
                        fall = min(max((result - high) * slope, -_LEVELS / 2), _LEVELS / 2)
                        good += np.int32(rise - fall)  # type: ignore[assignment]
                    chances[b, i, j] = good / (scenarios * _LEVELS)
                    continue
                passing[:] = True
                for u in range(count):
                    g = undecided[u]
                    low, high = limits[g, 0], limits[g, 1]
                    if spreads[g]:
                        for k in range(scenarios):
                            top = max(tops[0, g, i, k], tops[1, g, j, k])
                            result = top - min(bottoms[0, g, i, k], bottoms[1, g, j, k])
                            passing[k] &= (result >= low) & (result <= high)
                    else:
                        for k in range(scenarios):
                            result = tops[0, g, i, k] + tops[1, g, j, k]
                            passing[k] &= (result >= low) & (result <= high)
                for k in range(scenarios):
                    good += passing[k]
                chances[b, i, j] = good / scenarios


@compiled
def _gather(
    terms: Floats,
    rows: Ints,
    involved: Bools,
    orders: Ints,
    slot: int,
    g: int,
    spread: bool,
    tops: Floats,
    bottoms: Floats,
) -> None:
    for i in range(len(rows)):
        for side in range(2):
            for k in range(terms.shape[1]):
                tops[side, g, i, k] = -np.inf if spread else 0.0
                bottoms[side, g, i, k] = np.inf
        for s in range(len(involved)):
            if not involved[s]:
                continue
            side, part = int(s == slot), rows[i, s]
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
        ends[i, 0], ends[i, 1], ends[i, 2] = least, total / values.shape[1], most
