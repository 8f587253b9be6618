"""Two known parts to an assembly and limits on their sum: a two-pointer sweep makes the most good pairs.

The parts that it passes over are paired with each other.
"""

from collections.abc import Sequence

import numpy as np

from batchmatch.compiling import compiled
from batchmatch.model.arrays import Floats, Ints


def sweep_batches(terms: Sequence[Floats], low: float, high: float) -> list[Ints]:
    """From the terms [batch, part] of two lots, or of one pool, each lot's parts as [batch, assembly, place]."""
    orders = [np.argsort(own, axis=1) for own in terms]
    found = [np.empty_like(order) for order in orders]
    if len(terms) == 1:
        _fold(terms[0], orders[0], low, high, found[0])
        return [found[0].reshape(len(terms[0]), -1, 2)]
    _cross(terms[0], terms[1], orders[0], orders[1], low, high, found[0], found[1])
    return [own[:, :, None] for own in found]


@compiled
def _cross(x: Floats, y: Floats, x_order: Ints, y_order: Ints, low: float, high: float, xs: Ints, ys: Ints) -> None:
    size = x.shape[1]
    for b in range(len(x)):
        i, j, pairs, x_end, y_end = 0, size - 1, 0, size - 1, size - 1
        while i < size and j >= 0:
            one, other = x_order[b, i], y_order[b, j]
            total = x[b, one] + y[b, other]
            if total < low:
                xs[b, x_end] = one
                i, x_end = i + 1, x_end - 1
            elif total > high:
                ys[b, y_end] = other
                j, y_end = j - 1, y_end - 1
            else:
                xs[b, pairs], ys[b, pairs] = one, other
                i, j, pairs = i + 1, j - 1, pairs + 1
        for k in range(size - i):
            xs[b, pairs + k] = x_order[b, i + k]
        for k in range(j + 1):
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
