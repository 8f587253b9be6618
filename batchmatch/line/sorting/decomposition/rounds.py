"""The rounds of the decomposition, from a layout to its flows."""

from itertools import accumulate

import numpy as np

from batchmatch.compiling import announce_compilation
from batchmatch.line.interrupts import stop_if_asked
from batchmatch.line.sorting.decomposition.buffer_level import relax_groups
from batchmatch.line.sorting.decomposition.feeders import update_feeders
from batchmatch.line.sorting.decomposition.machine_level import SUMS, combine, refit, relax_total, serve
from batchmatch.line.sorting.decomposition.reports import LEVEL, MOMENTS
from batchmatch.line.sorting.decomposition.shifting import relax_couples, update_shift
from batchmatch.line.sorting.decomposition.surplus import update_surplus
from batchmatch.line.sorting.logistics import NotConverged, SortingFlows, SortingLine
from batchmatch.model.arrays import Floats, Ints
from batchmatch.model.control import Control

_TOLERANCE = 1e-3
_RAREST = 1e-7  # failures, so that every machine state has a distribution
_MOST_ROUNDS = 3_000
_MOST_COUPLED = 200  # places in a buffer, since a couple has a state for every two levels
_UP = np.array([[[1.0 - (m >> side & 1)] for side in range(2)] for m in range(8)])


def decompose(line: SortingLine, control: Control) -> SortingFlows:
    """The flows, once the rate and the work in progress are within a thousandth of where the rounds are heading."""
    announce_compilation(relax_groups, "the sorting line's decomposition", control)
    pairs = line.pairs  # [side, group] -> buffer
    capacity, pull, inflow = line.capacity[pairs], line.pull[pairs], line.inflow.take(pairs, axis=1)
    failure, repair, weights = np.maximum(line.failure, _RAREST), line.repair, line.weights
    sizes, top = capacity.tolist(), capacity.min(axis=0).tolist()
    tops, twins = np.array(top), _twins(capacity, inflow, pull, weights)
    groups, depth, size, levels = len(top), max(top) + 1, sum(top) + 1, max(map(max, sizes)) + 1
    copies = np.bincount(twins, minlength=groups)
    lengths = np.array([list(accumulate(order, initial=1)) for order in (top, top[::-1])])

    # The buffer level and what it reports
    arrival = (np.maximum(inflow[0].T, 1e-9)[:, None, :, None] * _UP).repeat(levels, axis=3)
    served, busy, blocked = np.zeros((groups, 8, depth)), np.ones((groups, 8)), np.zeros((groups, 2, 8))
    served[:, :4, 1:] = [(1 + (groups - 1) * 0.4 / kits) / groups for kits in range(1, depth)]
    moved = np.zeros((groups, 8, max((x + 3) * (y + 1) + 2 for x, y in zip(*sizes, strict=True))))
    by_kits, by_level = np.zeros((groups, 8, 4, depth)), np.zeros((groups, 8, 2, 2, levels))
    moments, built = np.zeros((groups, 8, MOMENTS)), np.zeros(groups)
    # The feeders
    stopped, making, accepted = np.zeros((2, 8)), np.zeros((3, 2)), np.zeros(inflow.shape)
    switch, covariance, opposed = np.zeros((8, 8)), np.zeros(8), np.zeros(8)
    shifts = [
        (side, *_couples(sizes[side], inflow[:, side], arrival[:, :, side])) for side in (0, 1) if pull[side].any()
    ]
    # The machine level
    seen, factors = np.ones(served.shape), np.zeros(served.shape)
    others, sums = np.zeros((groups, 8, 2, size)), np.zeros((8, SUMS, size))
    total, total_moved, empty = np.zeros((8, size)), np.zeros((8, size)), np.ones(8)

    history = [(0.0, 0.0, 1.0)]
    for _ in range(_MOST_ROUNDS):
        held = relax_groups(
            capacity, twins, failure, repair, arrival, served, busy, blocked, moved, by_kits, by_level, moments, built
        )
        update_feeders(capacity, by_kits, by_level, moments, empty, repair, arrival, blocked, stopped, making, accepted)
        update_surplus(moments, empty, stopped, failure, repair, switch, covariance, opposed)
        for side, couples, joint, opposite, offered in shifts:
            common = (side, couples, capacity, by_level)
            relax_couples(*common, switch, offered, joint, opposite)
            update_shift(*common, moments, stopped, inflow, pull, opposite, offered, arrival, making, accepted)
        if _settled(history, sum(built.tolist()), held):
            return _flows(line, pairs, built, making, accepted, moments)
        stop_if_asked(control)
        refit(by_kits, tops, seen, factors)
        combine(factors, by_kits, tops, weights, copies, lengths, others, sums)
        relax_total(sums, arrival, opposed, stopped, failure, repair, total, total_moved, empty)
        serve(total, sums, others, factors, tops, weights, twins, served, busy, seen)
    raise NotConverged


def _twins(capacity: Ints, inflow: Floats, pull: Ints, weights: Floats) -> Ints:
    """For each group, the first that is just like it, which is solved for both. Under a shift that is its mirror."""
    traits = np.concatenate([capacity, weights[None], *inflow]).round(8)
    if pull.any():
        own = np.arange(len(weights))
        mirrored = (traits == traits[[0, 1, 2, 3, 4, 7, 8, 5, 6], ::-1]).all() and (pull == -pull[:, ::-1]).all()
        return np.minimum(own, own[::-1]) if mirrored else own
    first: dict[tuple[float, ...], int] = {}
    return np.array([first.setdefault(tuple(own), i) for i, own in enumerate(traits.T.tolist())])


def _couples(sizes: list[int], inflow: Floats, arrival: Floats) -> tuple[Ints, Floats, Floats, Floats]:
    """The group that a raised mean starves most with the one that it feeds most, and so on; and their first state."""
    order, most = np.argsort(inflow[1] - inflow[2]).tolist(), max(sizes)
    couples = [(order[n], order[-1 - n]) for n in range((len(order) + 1) // 2)]
    if most > _MOST_COUPLED:
        couples, most = [(i, i) for i in order], 0
    joint = np.zeros((len(couples), 8, (most + 3) * (most + 2) + 1))
    return np.array(couples), joint, np.zeros(arrival.shape), arrival[:, :, :1].repeat(4, axis=2)


def _settled(history: list[tuple[float, float, float]], rate: float, held: float) -> bool:
    """Whether little is left to come, if the changes go on shrinking as they have."""
    last_rate, last_held, last_change = history[-1]
    change = max(abs(1 - last_rate / rate), abs(1 - last_held / held))
    rest = change / (1 - min(change / (last_change + 1e-300), 0.995))
    history.append((rate, held, change))
    return rest < _TOLERANCE and last_change < 3 * _TOLERANCE


def _flows(
    line: SortingLine, pairs: Ints, built: Floats, making: Floats, accepted: Floats, moments: Floats
) -> SortingFlows:
    stored, level = np.zeros(line.inflow.shape), np.zeros(len(line.capacity))
    stored[:, pairs] = accepted * (built / accepted.sum(axis=0))  # whatever is stored is built
    level[pairs] = moments[:, :, LEVEL : LEVEL + 2].sum(axis=1).T
    outside = np.maximum(1 - np.add.reduceat(line.inflow, line.starts[:-1], axis=1), 0)
    return SortingFlows(built, making.sum(axis=0), (making * outside).sum(axis=0), stored, level)
