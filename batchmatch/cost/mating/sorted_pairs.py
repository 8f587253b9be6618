"""Two known parts to an assembly and limits on their sum: a two-pointer sweep makes the most good pairs.

The parts that it passes over are paired with each other. The planner's sweep needs no compiler, but takes one batch
at a time, which is too slow here.
"""

from collections.abc import Sequence

import numpy as np

from batchmatch.compiling import compiled
from batchmatch.model.arrays import Floats, Ints

_INDEX = 63


def pair_batches(terms: Sequence[Floats], low: float, high: float) -> list[Ints]:
    """From the terms [batch, part] of two components, or of one pool, their parts as [batch, assembly, place]."""
    orders = [_order(own) for own in terms]
    found = [np.empty_like(order) for order in orders]
    if len(terms) == 1:
        _fold(terms[0], orders[0], low, high, found[0])
        return [found[0].reshape(len(terms[0]), -1, 2)]
    _cross(terms[0], terms[1], orders[0], orders[1], low, high, found[0], found[1])
    return [own[:, :, None] for own in found]


def _order(terms: Floats) -> Ints:
    """argsort along each batch. A plain sort is much faster, so in a small batch each term carries its own index.

    The index takes the last six bits, which lie below the rounding noise that limits allow for.
    """
    if terms.shape[1] > _INDEX + 1:
        return np.argsort(terms, axis=1)
    keys = terms.view(np.int64) & ~_INDEX
    keys |= np.arange(terms.shape[1])
    keys.view(np.float64).sort(axis=1)
    keys &= _INDEX
    return keys


@compiled
def _cross(x: Floats, y: Floats, x_order: Ints, y_order: Ints, low: float, high: float, xs: Ints, ys: Ints) -> None:
    """x rises and y falls. Each x takes the first y that is not too large, unless their sum is too small."""
    size = x.shape[1]
    falling = np.empty(size)
    for b in range(len(x)):
        for k in range(size):
            falling[k] = y[b, y_order[b, size - 1 - k]]
        j = pairs = 0
        for i in range(size):
            term = x[b, x_order[b, i]]
            while j < size and term + falling[j] > high:
                ys[b, size - 1 - (j - pairs)] = y_order[b, size - 1 - j]
                j += 1
            if j < size and term + falling[j] >= low:
                xs[b, pairs], ys[b, pairs] = x_order[b, i], y_order[b, size - 1 - j]
                j, pairs = j + 1, pairs + 1
            else:
                xs[b, size - 1 - (i - pairs)] = x_order[b, i]
        for k in range(size - j):
            ys[b, pairs + k] = y_order[b, k]


@compiled
def _fold(terms: Floats, order: Ints, low: float, high: float, parts: Ints) -> None:
    size = terms.shape[1]
    for b in range(len(terms)):
        i, j, front, back = 0, size - 1, 0, size - 1
        while i < j:
            one, other = order[b, i], order[b, j]
            total = terms[b, one] + terms[b, other]
            if total < low:
                parts[b, back] = one
                i, back = i + 1, back - 1
            elif total > high:
                parts[b, back] = other
                j, back = j - 1, back - 1
            else:
                parts[b, front], parts[b, front + 1] = one, other
                i, j, front = i + 1, j - 1, front + 2
        if i == j:
            parts[b, front] = order[b, i]
