"""How the groups' surpluses, y minus x, move together. Breakdowns push them all one way, and the sorting apart."""

import math

import numpy as np

from batchmatch.compiling import compiled
from batchmatch.line.sorting.decomposition.indices import DRIFT, LEVEL, MASS, SQUARED, STORED, TINY
from batchmatch.line.sorting.decomposition.state import PairedLine, Surpluses
from batchmatch.model.arrays import Floats


@compiled
def update_surplus(line: PairedLine, moments: Floats, empty: Floats, stopped: Floats, surpluses: Surpluses) -> None:
    """The covariance follows from its balance in each machine state, if a surplus is pulled back in proportion."""
    switch, covariance, failure, repair = surpluses.switch, surpluses.covariance, line.failure, line.repair
    work, groups = np.zeros((5, 8)), len(moments)
    mass, mean, variance, decay, sorting = work[0], work[1], work[2], work[3], work[4]
    for m in range(8):
        for machine in range(3):
            idle = stopped[machine, m] if machine < 2 else empty[m]
            switch[m, m ^ 1 << machine] = repair[machine] if m >> machine & 1 else failure[machine] * (1 - idle)
        stored_x = stored_y = same = drift = 0.0
        for i in range(groups):
            share = 1 / moments[i, m, MASS]
            own = (moments[i, m, LEVEL + 1] - moments[i, m, LEVEL]) * share
            x, y = moments[i, m, STORED] * share, moments[i, m, STORED + 1] * share
            mass[m], mean[m] = mass[m] + moments[i, m, MASS], mean[m] + own / groups
            variance[m] += max(moments[i, m, SQUARED] * share - own * own, 1e-12) / groups
            drift += (moments[i, m, DRIFT] * share - own * (y - x)) / groups
            stored_x, stored_y, same = stored_x + x, stored_y + y, same + x * y
        decay[m] = max(-drift / variance[m], 0.0)
        sorting[m] = 2 * (stored_x * stored_y - same) / (groups * (groups - 1))  # an x to one, a y to the other
    for _ in range(3):
        for m in range(8):
            gained, lost = -sorting[m] * mass[m], 2 * decay[m] * mass[m] + TINY
            for source in range(8):
                flow = mass[source] * switch[source, m]
                gained, lost = gained + flow * (covariance[source] + (mean[source] - mean[m]) ** 2), lost + flow
            covariance[m] = min(max(gained / lost, -variance[m] / (groups - 1)), variance[m])
    for m in range(8):
        surpluses.opposed[m] = 1 - 2 / math.pi * math.asin(covariance[m] / variance[m])  # as for normal variables
