"""What the classes of one component do to each other through their feeder: they stop it, and they shift its mean."""

import math

import numpy as np

from batchmatch.compiling import compiled
from batchmatch.line.sorting.decomposition.reports import FULL, IDLE_FULL, NEARLY_FULL, STARTS_FULL, THERE, TINY
from batchmatch.model.arrays import Floats, Ints

_LAG = 0.75  # the method's one fitted constant: the last buffers of a stoppage fill this much slower than the mean


@compiled
def update_feeders(
    by_kits: Floats, by_side: Floats, empty: Floats, repair: Floats, inflow: Floats, pull: Ints,
    arrival: Floats, blocked: Floats, stopped: Floats, making: Floats, accepted: Floats,
) -> None:  # fmt: skip
    """Update the last five: stopped is [side, m], making [mean, side], and accepted, like inflow, [mean, side, class].

    `empty` is the chance that no class has a kit, for each m.
    """
    classes = len(by_kits)
    work, votes = np.zeros((7, classes)), np.zeros((2, 2 * classes + 3))
    states, idle_full, full, starts_full = work[0], work[1], work[2], work[3]
    pace, slowest, others = work[4], work[5], work[6]
    for side in range(2):
        shifting = False
        for i in range(classes):
            shifting |= pull[side, i] != 0
            for mean in range(3):
                making[mean, side] = accepted[mean, side, i] = 0.0
        for m in range(8):
            if m >> side & 1:
                continue
            leaving = repair[0] * (m & 1) + repair[1] * (m >> 1 & 1) + repair[2] * (m >> 2)
            independent, least = empty[m], 1.0
            for i in range(classes):
                state = 0.0
                for k in range(by_kits.shape[3]):
                    state += by_kits[i, m, THERE, k]
                states[i], full[i] = state, by_side[i, m, side, FULL] / state
                idle_full[i] = by_side[i, m, side, IDLE_FULL] / state
                starts_full[i] = by_side[i, m, side, STARTS_FULL] / state
                one_short = min(by_side[i, m, side, NEARLY_FULL] / state / max(1 - full[i], TINY), 1.0)
                slowest[i] = pace[i] = _LAG * arrival[i, m, side, 0] * math.sqrt(one_short) + TINY
                independent *= by_side[i, m, side, IDLE_FULL] / by_kits[i, m, THERE, 0]
                least = min(least, idle_full[i])
            all_full = independent if m == 0 else least * _all_follow(slowest, leaving)
            stopped[side, m] = stop = min(all_full, least, empty[m] if m < 4 else 1.0)
            for i in range(classes):
                blocked[i, side, m] = stop / idle_full[i]
                for topped in range(2):  # whether this class's own buffer starts the cycle full
                    chance = starts_full[i] if topped else 1 - starts_full[i]
                    raised = lowered = rate = 0.0
                    if shifting:
                        for j in range(classes):
                            both = starts_full[i] * starts_full[j]
                            if m:  # buffers fill together in a stoppage
                                both = max(
                                    both, min(starts_full[i], starts_full[j]) / (1 + leaving / (pace[i] + pace[j]))
                                )
                            joint = both if topped else starts_full[j] - both
                            others[j] = topped if j == i else min(joint / max(chance, TINY), 1.0)
                        raised, lowered = _vote(others, pull[side], votes)
                    for mean in range(3):
                        share = 1 - raised - lowered if mean == 0 else raised if mean == 1 else lowered
                        rate += share * inflow[mean, side, i]
                        accepted[mean, side, i] += (
                            states[i] * (chance - topped * full[i]) * share * inflow[mean, side, i]
                        )
                        making[mean, side] += states[i] * (chance - topped * stop) * share / classes
                    arrival[i, m, side, topped] = max(rate, 1e-9)


@compiled
def _all_follow(pace: Floats, leaving: float) -> float:
    """The chance that the other buffers are full too, before the stoppage that fills them ends at the rate `leaving`.

    The last follows the first as the slowest of several exponential waits does. `pace` is sorted on the way.
    """
    chance, together = 1.0, 0.0
    for i in range(len(pace)):
        for j in range(i + 1, len(pace)):
            pace[i], pace[j] = min(pace[i], pace[j]), max(pace[i], pace[j])
        together += pace[i]
        chance *= together / (together + leaving) if i else 1.0
    return chance


@compiled
def _vote(full: Floats, pull: Ints, votes: Floats) -> tuple[float, float]:
    """The chances of a raised and of a lowered mean, if buffers are full independently."""
    count = len(pull)
    for v in range(votes.shape[1]):
        votes[0, v] = v == count + 1
    for i in range(count):
        for v in range(1, 2 * count + 2):
            votes[(i + 1) & 1, v] = votes[i & 1, v] * (1 - full[i]) + votes[i & 1, v - pull[i]] * full[i]
    raised = lowered = 0.0
    for v in range(1, count + 1):
        raised, lowered = raised + votes[count & 1, count + 1 + v], lowered + votes[count & 1, v]
    return raised, lowered
