"""The dynamic program behind choosing parts from a sorted row."""

from collections.abc import Callable

import numpy as np

from batchmatch.matching.exact.oracle import Budget, Undecided
from batchmatch.model.arrays import Floats, Ints

_MOST_CELLS = 3e9  # a bit each


def rising_offsets(cost: Callable[[int, int, int], Floats], first: Ints, last: Ints, budget: Budget) -> Ints:
    """Offsets that never fall, each from first[i] to last[i], with the least total cost.

    An offset counts the parts skipped so far. `cost(i, a, b)` prices step i at the offsets a up to but not including b.
    Neither `first` nor `last` may fall, and some choice must have a finite cost.
    """
    open_steps = np.flatnonzero(last > first)
    cells = float((last - first + 1)[open_steps].sum())
    if cells > _MOST_CELLS or 1.5e-5 * len(open_steps) + 8e-9 * cells > budget.left:
        raise Undecided
    best, before, records = np.zeros(1), 0, []
    for i, a, b in zip(open_steps.tolist(), first[open_steps].tolist(), (last[open_steps] + 1).tolist(), strict=True):
        budget.spend(1.5e-5 + 8e-9 * (b - a))
        carried = best[min(a - before, len(best) - 1) :]
        totals = cost(i, a, b)
        totals[: len(carried)] += carried
        totals[len(carried) :] += carried[-1]
        best, before = np.minimum.accumulate(totals), a
        records.append(np.packbits(totals == best).tobytes())
    offsets = first.copy()
    ceiling = int(last[-1])
    for i, record in zip(open_steps[::-1].tolist(), reversed(records), strict=True):
        at = min(ceiling, int(last[i])) - int(first[i])
        bits = int.from_bytes(record[: at // 8 + 1], "big") >> (7 - at % 8)
        ceiling = offsets[i] = int(first[i]) + at - ((bits & -bits).bit_length() - 1)
    return offsets
