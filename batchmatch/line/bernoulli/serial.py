"""Machines in a row (Li and Meerkov): the two-machine line, and the aggregation of a longer one into one machine."""

import math
from collections.abc import Sequence

import numpy as np

_NEARLY_ONE = 1 - 1e-12


def empty_chance(feed: float, take: float, capacity: int) -> float:
    """Q(x, y, N): how often the buffer between two machines is empty.

    Written as a geometric sum, so that equal reliabilities are no special case and large buffers do not overflow.
    """
    if feed >= 1 or feed <= 0 or take <= 0:
        return float(feed <= 0)
    first = feed / (take * (1 - feed))  # the chance of one part over that of none
    slope = math.log(first * (1 - min(take, _NEARLY_ONE)))  # the logarithm of alpha
    if slope * capacity > 600:
        return 0.0
    return 1 / (1 + first * (math.expm1(slope * capacity) / math.expm1(slope) if slope else capacity))


def mean_level(feed: float, take: float, capacity: int) -> float:
    """The mean number of parts in that buffer."""
    if feed <= 0 or take <= 0 or take > 1 - 1e-8:
        return 0.0 if feed <= 0 else float(capacity) if take <= 0 else feed
    if feed >= 1:
        return float(capacity)
    logs = np.arange(capacity) * math.log(feed * (1 - take) / (take * (1 - feed)))
    weights = np.exp(logs - logs.max())
    return (1 - empty_chance(feed, take, capacity)) * float(weights @ np.arange(1, capacity + 1) / weights.sum())


def forward(machines: Sequence[float], buffers: Sequence[int], backward: Sequence[float]) -> list[float]:
    """Each machine's chance to be up and not starved, given each one's chance to be up and not blocked."""
    fed = [machines[0]]
    for machine, capacity, take in zip(machines[1:], buffers, backward[1:], strict=False):
        fed.append(machine * (1 - empty_chance(fed[-1], take, capacity)))
    return fed


def backward(machines: Sequence[float], buffers: Sequence[int], fed: Sequence[float], last: float) -> list[float]:
    """Each machine's chance to be up and not blocked, given that chance for the last one, and `forward`'s result."""
    free = [last]
    for i in reversed(range(len(machines) - 1)):
        free.append(machines[i] * (1 - empty_chance(free[-1], fed[i], buffers[i])))
    return free[::-1]
