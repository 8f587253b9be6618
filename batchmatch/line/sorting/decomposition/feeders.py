"""How often a feeder stops, because the buffers of all groups are full."""

import math

import numpy as np
from numba.extending import register_jitable

from batchmatch.compiling import compiled
from batchmatch.line.sorting.decomposition.indices import IDLE_FULL, MASS, TAKEN, THERE, TINY
from batchmatch.line.sorting.decomposition.state import Feeding, GroupReports, PairedLine, Surroundings
from batchmatch.model.arrays import Floats

_LAG = 0.75  # the method's one fitted constant: the last buffers of a stoppage fill this much slower than the mean


@compiled
def update_feeders(
    line: PairedLine, reports: GroupReports, empty: Floats, around: Surroundings, feeding: Feeding
) -> None:
    """Update `feeding` and `around.blocked`, as if no mean were shifted."""
    by_kits, by_level, moments, repair = reports.by_kits, reports.by_level, reports.moments, line.repair
    capacity, arrival, blocked = line.capacity, around.arrival, around.blocked
    stopped, making, accepted = feeding.stopped, feeding.making, feeding.accepted
    groups = len(by_kits)
    work = np.zeros((2, groups))
    idle_full, pace = work[0], work[1]
    for side in range(2):
        making[0, side] = 0.0
        for i in range(groups):
            accepted[0, side, i] = 0.0
        for m in range(8):
            if m >> side & 1:
                continue
            leaving = repair[0] * (m & 1) + repair[1] * (m >> 1 & 1) + repair[2] * (m >> 2)
            independent, least, states = empty[m], 1.0, 0.0
            for i in range(groups):
                top, state = capacity[side, i], moments[i, m, MASS]
                taken = by_level[i, m, side, TAKEN, top]
                room = max(state - by_level[i, m, side, THERE, top] + taken, TINY)
                one_short = by_level[i, m, side, THERE, top - 1] - by_level[i, m, side, TAKEN, top - 1] + taken
                pace[i] = _LAG * arrival[i, m, side, top - 1] * math.sqrt(min(abs(one_short) / room, 1.0)) + TINY
                idle_full[i] = moments[i, m, IDLE_FULL + side] / state
                independent *= moments[i, m, IDLE_FULL + side] / by_kits[i, m, THERE, 0]
                least, states = min(least, idle_full[i]), states + state
                accepted[0, side, i] += room * arrival[i, m, side, 0]
            all_full = independent if m == 0 else least * _all_follow(pace, leaving)
            stopped[side, m] = stop = min(all_full, least, empty[m] if m < 4 else 1.0)
            making[0, side] += states / groups * (1 - stop)
            for i in range(groups):
                blocked[i, side, m] = stop / idle_full[i]


@register_jitable(error_model="numpy")  # type: ignore[untyped-decorator]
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
