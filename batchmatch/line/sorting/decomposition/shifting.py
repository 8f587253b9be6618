"""The shift of a feeder's mean, which the full buffers of all groups decide together.

A full buffer sends the parts to the opposite group until that is full too, so the two levels move together. Each such
*couple* of buffers has a chain over both levels and the machines. Couples count as independent of each other, and a
group without an opposite is listed with itself. A *corner* has bit 1 set if the first buffer is full, 2 for the second.
"""

import numpy as np

from batchmatch.compiling import compiled
from batchmatch.line.sorting.decomposition.indices import MASS, TAKEN, THERE, TINY, U
from batchmatch.line.sorting.decomposition.state import Couples, Feeding, GroupReports
from batchmatch.model.arrays import Floats, Ints

_STEP = 0.7  # whole steps can swing for ever


@compiled
def relax_couples(shift: Couples, capacity: Ints, by_level: Floats, switch: Floats) -> None:
    """One Gauss-Seidel round on `joint`, scaled to the groups' own distributions. It also updates `opposite`.

    Levels (a, b) are in cell (a + 1) * (b's capacity + 2) + b + 1, within a margin of 0.
    """
    side, couples, joint, opposite, offered = shift.side, shift.members, shift.joint, shift.opposite, shift.offered
    moves = np.zeros((8, joint.shape[2]))  # six moves, what enters from other machine states, and the mean stay
    for c in range(len(couples)):
        i, j = couples[c, 0], couples[c, 1]
        top_a, top_b = capacity[side, i], capacity[side, j]
        width, one = U(top_b + 2), U(1)
        for m in range(8 if i != j else 0):
            for a in range(top_a + 1):
                first = by_level[i, m, side, TAKEN, a] / by_level[i, m, side, THERE, a]
                for b in range(top_b + 1):
                    second = by_level[j, m, side, TAKEN, U(b)] / by_level[j, m, side, THERE, U(b)]
                    s, corner = U(a + 1) * width + U(b + 1), U((a == top_a) + 2 * (b == top_b))
                    scale = 1 / max(first + second, 1.0)  # the assembler serves one at most
                    go_a, go_b, to_a, to_b = first * scale, second * scale, offered[i, m, corner], offered[j, m, corner]
                    in_a, in_b, stay = to_a * (a < top_a), to_b * (b < top_b), abs(1 - go_a - go_b)
                    moves[0, s], moves[1, s], moves[2, s] = stay * in_a, go_a * abs(1 - to_a - in_b), go_a * in_b
                    moves[3, s], moves[4, s], moves[5, s] = stay * in_b, go_b * abs(1 - to_b - in_a), go_b * in_a
                    entering, leaving = TINY, stay * (in_a + in_b) + go_a * (1 - to_a) + go_b * (1 - to_b)
                    for bit in (1, 2, 4):
                        entering += joint[c, m ^ bit, s] * switch[m ^ bit, m]
                        leaving += switch[m, m ^ bit]
                    moves[6, s], moves[7, s] = entering, 1 / (leaving + TINY)
            for n in range(2 * top_a + 2):  # up, and down again
                for b in range(top_b + 1):
                    s = U(n + 1) * width + U(b + 1) if n <= top_a else U(2 * top_a + 3 - n) * width - U(b + 1)
                    below, above = s - width, s + width
                    total = moves[6, s] + joint[c, m, below] * moves[0, below] + joint[c, m, above] * moves[1, above]
                    total += joint[c, m, above - one] * moves[2, above - one]
                    total += joint[c, m, below + one] * moves[5, below + one]
                    total += joint[c, m, s - one] * moves[3, s - one] + joint[c, m, s + one] * moves[4, s + one]
                    joint[c, m, s] = total * moves[7, s]
            for k, top, far, across, along in ((i, top_a, top_b, width, one), (j, top_b, top_a, one, width)):
                for n in range(top + 1):
                    start, total = width + one + U(n) * across, 0.0
                    for f in range(U(far + 1)):
                        total += joint[c, m, start + f * along]
                    scale = by_level[k, m, side, THERE, n] / total
                    for f in range(U(far + 1)):
                        joint[c, m, start + f * along] *= scale
                    opposite[k, m, n] = joint[c, m, start + U(far) * along] / by_level[k, m, side, THERE, n]


@compiled
def update_shift(shift: Couples, capacity: Ints, reports: GroupReports, arrival: Floats, feeding: Feeding) -> None:
    """Update `offered`, `arrival` and `feeding` for the side that shifts.

    votes[now, middle + v] is the chance that the pulls of the other couples' full buffers add up to v.
    """
    side, couples, inflow, pull, offered = shift.side, shift.members, shift.inflow, shift.pull, shift.offered
    by_level, moments, opposite = reports.by_level, reports.moments, shift.opposite
    stopped, making, accepted = feeding.stopped, feeding.making, feeding.accepted
    groups = len(by_level)
    middle = groups + 2
    votes, shares, corners = np.zeros((2, 2 * middle + 1)), np.zeros((4, 3)), np.zeros((len(couples), 4))
    for mean in range(3):
        making[mean, side] = 0.0
        for i in range(groups):
            accepted[mean, side, i] = 0.0
    for m in (0, 4, 2 - side, 6 - side):  # the feeder is up
        for c in range(len(couples)):
            i, j = couples[c, 0], couples[c, 1]
            first = by_level[i, m, side, THERE, capacity[side, i]] / moments[i, m, MASS]
            second = by_level[j, m, side, THERE, capacity[side, j]] / moments[j, m, MASS] * (i != j)
            both = max(second * opposite[j, m, capacity[side, j]], first + second - 1)
            both = min(both, first)
            corners[c, 0], corners[c, 1] = 1 - first - second + both, first - both
            corners[c, 2], corners[c, 3] = second - both, both
        for c in range(len(couples)):
            now = 0
            for v in range(2 * middle + 1):
                votes[0, v] = v == middle
            for other in range(len(couples)):
                if other != c:
                    by_a, by_b = pull[side, couples[other, 0]], pull[side, couples[other, 1]]
                    for v in range(2, 2 * middle - 1):
                        total = 0.0
                        for corner in range(4):
                            before = U(v - by_a * (corner & 1) - by_b * (corner >> 1))
                            total += votes[now, before] * corners[other, corner]
                        votes[1 - now, v] = total
                    now = 1 - now
            i, j = couples[c, 0], couples[c, 1]
            for corner in range(4):
                tie = middle - pull[side, i] * (corner & 1) - pull[side, j] * (corner >> 1)
                raised = lowered = 0.0
                for v in range(2, 2 * middle - 1):
                    raised, lowered = raised + votes[now, v] * (v > tie), lowered + votes[now, v] * (v < tie)
                shares[corner, 0], shares[corner, 1], shares[corner, 2] = votes[now, tie], raised, lowered
            for end in range(1 + (i != j)):
                k = couples[c, end]
                top, halted = capacity[side, k], moments[k, m, MASS] * stopped[side, m]
                for corner in range(4):
                    offered[k, m, corner] = 0.0
                    for mean in range(3):
                        offered[k, m, corner] += shares[corner, mean] * inflow[mean, side, k]
                for n in range(top + 1):
                    alone, full, rate = (n == top) << end, opposite[k, m, n], 1e-9
                    there = by_level[k, m, side, THERE, n]
                    room, works = (by_level[k, m, side, TAKEN, n], there - halted) if n == top else (there, there)
                    for mean in range(3):
                        share = (1 - full) * shares[alone, mean] + full * shares[alone + (2 >> end), mean]
                        rate += share * inflow[mean, side, k]
                        accepted[mean, side, k] += room * share * inflow[mean, side, k]
                        making[mean, side] += works * share / groups
                    arrival[k, m, side, n] += (rate - arrival[k, m, side, n]) * _STEP
