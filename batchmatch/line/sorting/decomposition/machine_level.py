"""The chain of the three machines and the total of kits, and its link to the groups.

In each machine state, the kits (k1, k2, ...) of the groups have the probability tie(k1 + k2 + ...) * factor1(k1) *
factor2(k2) * ..., with the factors fitted to the groups' own distributions and the tie to that of the total.
"""

import math

import numpy as np

from batchmatch.compiling import compiled
from batchmatch.line.sorting.decomposition.indices import BY_X, BY_Y, FORMS, THERE, TINY, U
from batchmatch.line.sorting.decomposition.state import KitChain, PairedLine
from batchmatch.model.arrays import Floats, Ints

_SMALLEST = 1e-280
# Sums by the total of kits. Row THERE has the product of the factors. Weighted by it are the rows of kits forming, the
# weight of the groups that have a kit (row _OFFERED), and after that kits that form only if their group is served.
_OFFERED = BY_Y + 1
SUMS = 2 * _OFFERED


@compiled
def refit(by_kits: Floats, tops: Ints, seen: Floats, factors: Floats) -> None:
    """Fit the factors to the groups. A tilt that all share has no effect, and is taken out."""
    for m in range(8):
        excess, variance, deepest = 0.0, 1.0, 1
        for i in range(len(tops)):
            state = own = total = first = second = 0.0
            for k in range(tops[i] + 1):
                state, own = state + by_kits[i, m, THERE, k], own + k * by_kits[i, m, THERE, k]
            for k in range(tops[i] + 1):
                factors[i, m, k] = value = max(by_kits[i, m, THERE, k] / (state * seen[i, m, k]), 1e-14)
                total, first, second = total + value, first + k * value, second + k * k * value
            excess, variance = excess + first / total - own / state, variance + second / total - (first / total) ** 2
            deepest = max(deepest, tops[i])
        tilt = math.exp(-max(min(excess / variance, 4 / deepest), -4 / deepest))
        for i in range(len(tops)):
            total, power = 0.0, 1.0
            for k in range(tops[i] + 1):
                factors[i, m, k] *= power
                total, power = total + factors[i, m, k], power * tilt
            for k in range(tops[i] + 1):
                factors[i, m, k] *= 1 / total


@compiled
def combine(line: PairedLine, by_kits: Floats, kits: KitChain) -> None:
    """Fill in `sums` and `others`."""
    tops, weights, copies, lengths = line.tops, line.weights, kits.copies, kits.lengths
    factors, others, sums = kits.factors, kits.others, kits.sums
    groups, size = len(tops), sums.shape[2]
    ends = np.zeros((2, groups + 1, 2, size))  # the same for the first groups, and for the last ones
    ends[0, 0, 0, 0] = ends[1, 0, 0, 0] = 1
    last = 0
    for i in range(groups):
        last = i if copies[i] else last
    for m in range(8):
        for side in range(2):
            for n in range(groups - 1 if side else last):
                i = groups - 1 - n if side else n
                for t in range(U(lengths[side, n + 1])):
                    ends[side, n + 1, 0, t] = ends[side, n + 1, 1, t] = 0.0
                for k in range(U(tops[i] + 1)):
                    own, offer = factors[i, m, k], weights[i] * (k > 0)
                    for t in range(U(lengths[side, n])):
                        ends[side, n + 1, 0, k + t] += own * ends[side, n, 0, t]
                    for t in range(U(lengths[side, n] if m < 4 else 0)):
                        ends[side, n + 1, 1, k + t] += own * (ends[side, n, 1, t] + offer * ends[side, n, 0, t])
        for t in range(U(size)):
            for row in range(SUMS):
                sums[m, row, t] = 0.0 if row % _OFFERED else _SMALLEST
        for i in range(groups):
            if not copies[i]:
                continue
            top, count, after = U(tops[i]), U(size - tops[i]), groups - 1 - i
            short, n, wide, r = (0, i, 1, after) if lengths[0, i] < lengths[1, after] else (1, after, 0, i)
            for t in range(count):
                others[i, m, 0, t] = others[i, m, 1, t] = 0.0
            for k in range(U(lengths[short, n])):
                own, offer = ends[short, n, 0, k], ends[short, n, 1, k]
                for t in range(U(lengths[wide, r])):
                    others[i, m, 0, k + t] += own * ends[wide, r, 0, t]
                for t in range(U(lengths[wide, r] if m < 4 else 0)):
                    others[i, m, 1, k + t] += own * ends[wide, r, 1, t] + offer * ends[wide, r, 0, t]
            for k in range(top + U(1)):
                own, offer = factors[i, m, k], copies[i] * weights[i]
                scale = own / by_kits[i, m, THERE, k] * (offer if k == top else copies[i])
                for kind in range(FORMS, FORMS + (3 if m & 3 == 0 else int(m & 3 != 3))):
                    forms, into = scale * by_kits[i, m, kind, k], U(kind + _OFFERED * (k == top))
                    for t in range(count):
                        sums[m, into, k + t] += forms * others[i, m, 0, t]
                for t in range(count if i == 0 else U(0)):
                    sums[m, THERE, k + t] += own * others[i, m, 0, t]
                for t in range(count if i == 0 and m < 4 else U(0)):
                    sums[m, _OFFERED, k + t] += own * (others[i, m, 1, t] + weights[i] * (k > 0) * others[i, m, 0, t])


@compiled
def relax_total(line: PairedLine, arrival: Floats, opposed: Floats, stopped: Floats, kits: KitChain) -> None:
    """One Gauss-Seidel round on `total`."""
    sums, total, moved, empty = kits.sums, kits.total, kits.moved, kits.empty
    failure, repair, size = line.failure, line.repair, total.shape[1]
    switch, moves, band = np.zeros((8, 8, 2)), np.zeros((size, 4)), np.zeros((size + 2, 4))
    for source in range(8):
        for some in range(2):  # whether there is a kit
            for m in range(8):
                chance = 1.0
                for machine in range(3):
                    works = float(some) if machine == 2 else 1 - stopped[machine, source]
                    if machine < 2 and source < 4:
                        works = 1.0 if some else max(1 - stopped[machine, source] / empty[source], 0.0)
                    down = 1 - repair[machine] if source >> machine & 1 else failure[machine] * works
                    chance *= down if m >> machine & 1 else 1 - down
                switch[source, m, some] = chance
    mass = 0.0
    for m in range(8):
        same = sum_x = sum_y = TINY
        for i in range(len(arrival)):
            same, sum_x, sum_y = (
                same + arrival[i, m, 0, 0] * arrival[i, m, 1, 0],
                sum_x + arrival[i, m, 0, 0],
                sum_y + arrival[i, m, 1, 0],
            )
        # An x and a y make two kits only if they fall into different groups.
        apart = 1 - same / (sum_x * sum_y)
        for k in range(size):
            anyway, if_served = 1 / sums[m, THERE, k], (m < 4) / sums[m, _OFFERED, k]
            rate = sums[m, FORMS, k] * anyway + sums[m, _OFFERED + FORMS, k] * if_served
            by_x = sums[m, BY_X, k] * anyway + sums[m, _OFFERED + BY_X, k] * if_served
            by_y = sums[m, BY_Y, k] * anyway + sums[m, _OFFERED + BY_Y, k] * if_served
            rate = min(rate, 2.0 - (m & 1) - (m >> 1 & 1))
            two, taken = max(min(by_x * by_y * apart * opposed[m], rate / 2), rate - 1), int(m < 4 and k > 0)
            moves[k, 0] = moves[k, 1] = moves[k, 2] = moves[k, 3] = 0.0  # from one kit fewer to two more
            moves[k, 1 - taken] = 1 - rate + two
            moves[k, min(2 - taken, size - k)] += rate - 2 * two
            moves[k, min(3 - taken, size - k)] += two
            inflow = TINY
            for source in range(8):
                inflow += moved[source, k] * switch[source, m, int(k > 0)] * (source != m)
            total[m, k] = inflow
            for j in range(int(k == 0), 4):
                band[k + j - 1, j] = (j == 1) - moves[k, j] * switch[m, m, int(k + j > 1)]
        for k in range(size - 1):  # band[row, j] stands in column row + 1 - j
            for below in range(1, min(3, size - k)):
                factor = band[k + below, below + 1] / band[k, 1]
                band[k + below, below] -= factor * band[k, 0]
                total[m, k + below] -= factor * total[m, k]
        state = above = 0.0
        for k in range(size - 1, -1, -1):
            total[m, k] = above = max((total[m, k] - band[k, 0] * above) / band[k, 1], TINY)
            state, moved[m, k] = state + above, 0.0
        for k in range(size):
            for j in range(int(k == 0), min(4, size + 1 - k)):
                moved[m, k + j - 1] += total[m, k] * moves[k, j]
        empty[m], mass = total[m, 0] / state, mass + state
        for k in range(size):
            total[m, k] /= state
    for m in range(8):
        for k in range(size):
            moved[m, k] /= mass


@compiled
def serve(line: PairedLine, kits: KitChain, served: Floats, busy: Floats) -> None:
    """Update each group's chance of being served, by its kits. Together they keep the assembler as busy as it is."""
    tops, weights, twins = line.tops, line.weights, line.twins
    total, sums, others, factors, seen = kits.total, kits.sums, kits.others, kits.factors, kits.seen
    size = total.shape[1]
    work = np.zeros((2, size))
    tie, won = work[0], work[1]
    for m in range(8):
        shared = _SMALLEST
        for k in range(size):
            tie[k] = total[m, k] / sums[m, THERE, k]
        for i in range(len(tops)):
            count, twin = U(size - tops[i]), twins[i]
            for rest in range(count if twin == i and m < 4 else U(0)):
                own = weights[i] * others[i, m, 0, rest]
                won[rest] = others[i, m, 0, rest] * (own / (own + others[i, m, 1, rest] + _SMALLEST))
            for k in range(U(tops[i] + 1)):
                if twin == i:
                    anyway, wins = _SMALLEST, 0.0
                    for rest in range(count):
                        anyway, wins = anyway + tie[k + rest] * others[i, m, 0, rest], wins + tie[k + rest] * won[rest]
                    seen[i, m, k], served[i, m, k] = anyway, wins / anyway * (k > 0 and m < 4)
                seen[i, m, k], served[i, m, k] = seen[twin, m, k], served[twin, m, k]
                shared += factors[i, m, k] * seen[i, m, k] * served[i, m, k]
            busy[i, m] = max(1 - tie[0] * others[twin, m, 0, 0] / seen[i, m, 0], 0.0)
        for i in range(len(tops) if m < 4 else 0):
            for k in range(1, tops[i] + 1):
                served[i, m, k] = max(min(served[i, m, k] * (1 - total[m, 0]) / shared, 1.0), 1e-6)
