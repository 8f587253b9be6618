"""Bayes' rule for a reading with normal gauge error: the true value's quantiles, as equally likely scenarios.

Both kernels fill `out` [part, scenario, feature] where the part was read. The k-th quantile goes to `places[k]`.
"""

import math

import numpy as np

from batchmatch.compiling import compiled
from batchmatch.model.arrays import Bools, Floats, Ints

REACH = 5.0  # gauge standard deviations on each side of a reading
_CELLS = 64
MOST_STEPS = 128


@compiled
def continuous_posterior(
    readings: Floats,  # [part]; nan if it was not read
    reworked: Bools,
    sd: float,
    grid: tuple[float, float],  # `below` gives the prior's share below evenly spaced points from the first to the last
    below: Floats,
    accept: tuple[float, float],
    places: Ints,
    feature: int,
    out: Floats,
) -> None:
    mass, last = np.empty(_CELLS), len(below) - 1
    density = last / (grid[1] - grid[0])
    for p in range(len(readings)):
        reading = readings[p]
        if math.isnan(reading):
            continue
        bottom, top = (max(grid[0], accept[0]), min(grid[1], accept[1])) if reworked[p] else grid
        start, stop = max(bottom, reading - REACH * sd), min(top, reading + REACH * sd)
        width, total = (stop - start) / _CELLS, 0.0
        if width > 0:
            # Along evenly spaced points the normal density's ratios form a geometric series, which saves the exps.
            z, step = (start + width / 2 - reading) / sd, width / sd
            likelihood, ratio, change = 1.0, math.exp(-z * step - step * step / 2), math.exp(-step * step)
            before = 0.0
            for c in range(_CELLS + 1):
                position = (start + c * width - grid[0]) * density
                knot = min(int(position), last - 1)
                share = below[knot] + (position - knot) * (below[knot + 1] - below[knot])
                if c:
                    mass[c - 1] = max(share - before, 0.0) * likelihood
                    total += mass[c - 1]
                    likelihood, ratio = likelihood * ratio, ratio * change
                before = share
        if not total > 0:  # the prior has next to nothing within reach
            for k in range(len(places)):
                out[p, k, feature] = min(max(reading, bottom), top)
            continue
        k, passed, each = 0, 0.0, total / len(places)
        for c in range(_CELLS):
            slope = width / mass[c]
            while k < len(places) and (k + 0.5) * each < passed + mass[c]:
                out[p, places[k], feature] = start + c * width + ((k + 0.5) * each - passed) * slope
                k += 1
            passed += mass[c]


@compiled
def discrete_posterior(
    readings: Floats,  # [part, feature]
    reworked: Bools,
    sds: Floats,
    rows: Floats,  # the distinct measured rows, sorted by the feature `key`
    key: int,
    running: Floats,  # [2, row + 1]: how many parts come before each row, of all and of those inside accept
    places: Ints,
    out: Floats,
) -> None:
    keys, mass = rows[:, key].copy(), np.empty(len(rows))
    for p in range(len(readings)):
        if math.isnan(readings[p, 0]):
            continue
        start = np.searchsorted(keys, readings[p, key] - REACH * sds[key], side="left")
        stop = np.searchsorted(keys, readings[p, key] + REACH * sds[key], side="right")
        # With one feature, neighbouring rows are alike, so a few can stand for many.
        stride = 1 + (stop - start) // MOST_STEPS if len(sds) == 1 else 1
        own, total = int(reworked[p]), 0.0
        for r in range(start, stop, stride):
            end, misfit = min(r + stride, stop), 0.0
            for f in range(len(sds)):
                error = readings[p, f] - rows[(r + end) // 2, f]
                misfit += (error / sds[f]) ** 2 if error else 0.0  # inf where an exact gauge disagrees
            mass[r] = (running[own, end] - running[own, r]) * math.exp(-misfit / 2) if misfit < 200 else 0.0
            total += mass[r]
        for k in range(len(places)):
            for f in range(len(sds)):
                out[p, k, f] = readings[p, f]
        k, passed = 0, 0.0
        for r in range(start, stop, stride):
            passed += mass[r]
            while k < len(places) and (k + 0.5) * total < passed * len(places):
                for f in range(len(sds)):
                    out[p, places[k], f] = rows[(r + min(r + stride, stop)) // 2, f]
                k += 1
