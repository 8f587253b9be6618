"""The shares of groups that give the least squared loss (the problem of Mease, Nair and Sudjianto).

Let group i of one feature meet group i of another at random, both holding the share p_i, so that nothing is left over.
The mean squared gap is then a constant less twice the sum of p_i times the product of the two groups' means. That sum
is maximised here. With one feature in both roles it gives the least variance within the groups.
"""

import numpy as np

from batchmatch.grouping.partition import best_cuts
from batchmatch.model.arrays import Floats, Ints
from batchmatch.variation.population import Population

_SMOOTH_PLACES = 2**24


def optimal_shares(first: Population, second: Population, size: int, mirrored: bool = False) -> Floats:
    """The share of `first` below each edge. If `mirrored`, its lowest group meets the highest of `second`."""
    between_parts = [first.shares] * first.measured
    between_parts += [1 - second.shares[::-1] if mirrored else second.shares] * second.measured
    steps = np.unique(np.concatenate(between_parts).round(14)) if between_parts else None
    places = _SMOOTH_PLACES if steps is None else len(steps) - 1

    def share(at: Ints) -> Floats:
        # Smooth places crowd towards the tails, whose groups are small.
        return np.sin(np.pi / 2 * at / places) ** 2 if steps is None else steps[at]

    def gain(start: Ints, end: Ints) -> Floats:
        a, b = share(start), share(end)
        own = first.moment(b, 1) - first.moment(a, 1)
        c, d = (1 - a, 1 - b) if mirrored else (a, b)
        return own * (second.moment(d, 1) - second.moment(c, 1)) / np.maximum(b - a, 1e-300)

    return share(best_cuts(places, min(size, places), gain))
