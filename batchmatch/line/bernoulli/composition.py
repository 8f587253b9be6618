"""Level 2 of the decomposition: which groups the parts in the mating buffer belong to.

Each group is a virtual two-machine line, whose number of parts is geometric with the ratio `weights[group]` (Ju's
alpha), and the lines share the buffer's places. Ju conditions each group on the rest in turn until nothing changes;
that ends in the product of the geometric laws, which is used here directly and conditioned on level 1's total.
"""

import numpy as np

from batchmatch.model.arrays import Floats, Ints


def only_from(weights: Floats, shares: Floats, orders: Ints, capacity: int, newest: float) -> Floats:
    """`[parts, variant, main group, rank]`: the chance that every part is of that rank in the order, or a later one.

    With the chance `newest`, and always in a full buffer, the last event was an arrival, whose group follows `shares`.
    """
    backwards = weights[orders[..., ::-1]]
    chances = np.ones((capacity + 1, *orders.shape))
    for parts in range(1, capacity + 1):
        sums = (backwards * chances[parts - 1]).cumsum(axis=-1)
        chances[parts] = sums / sums[0, 0, -1]
    arrived = chances[:-1] * shares[orders[..., ::-1]].cumsum(axis=-1)
    chances[1:-1] += newest * (arrived[:-1] - chances[1:-1])
    chances[-1] = arrived[-1]
    return chances[..., ::-1]


def substitutes(only: Floats, orders: Ints, unmatched: Floats) -> Floats:
    """The rates, by main and mating group, of the assemblies that found no match."""
    first = -np.diff(only, axis=-1, append=0)[..., 1:]
    by_rank = (first * (unmatched[:, None] / np.maximum(only[..., 1], 1e-300))[..., None]).sum(axis=0)
    rates = np.zeros(orders.shape)
    np.put_along_axis(rates, orders[..., 1:], by_rank, axis=-1)
    return np.asarray(rates.mean(axis=0))


def mean_counts(weights: Floats, shares: Floats, totals: Floats, newest: float) -> Floats:
    """The mean number of parts of each group, where `totals` is the distribution of their sum."""
    counts, sums = np.zeros((len(totals), len(weights))), np.ones(len(weights))
    for parts in range(1, len(totals)):
        sums = (weights * sums).cumsum()
        counts[parts] = weights / sums[-1] * (1 + counts[parts - 1])
        sums /= sums[-1]
    arrived = np.append(np.full(len(totals) - 2, newest), 1.0)[:, None]
    return np.asarray(totals[1:] @ (arrived * (counts[:-1] + shares) + (1 - arrived) * counts[1:]))
