"""The rounds of the decomposition, from a layout to its flows."""

import numpy as np

from batchmatch.compiling import announce_compilation
from batchmatch.line.sorting.decomposition.buffer_level import relax_classes
from batchmatch.line.sorting.decomposition.feeders import update_feeders
from batchmatch.line.sorting.decomposition.machine_level import combine, refit, relax_total, serve
from batchmatch.line.sorting.decomposition.reports import LEVEL
from batchmatch.line.sorting.layout import Flows, Layout, NotConverged
from batchmatch.line.steps import stop_if_asked
from batchmatch.model.arrays import Floats, Ints
from batchmatch.model.control import Control

_TOLERANCE = 1e-3
_RAREST = 1e-7  # failures, so that every machine state has a distribution
_MOST_ROUNDS = 3_000
_UP = np.array([[[1.0 - (m >> side & 1)] * 2 for side in range(2)] for m in range(8)])


def decompose(layout: Layout, control: Control) -> Flows:
    """The flows, once the rate and the work in progress are within a thousandth of where the rounds are heading."""
    announce_compilation(relax_classes, "the sorting line's decomposition", control)
    pairs = layout.pairs  # [side, class] -> buffer
    capacity, pull, inflow = layout.capacity[pairs], layout.pull[pairs], layout.inflow.take(pairs, axis=1)
    failure, repair, weights = np.maximum(layout.failure, _RAREST), layout.repair, layout.weights
    tops, twins = np.minimum(capacity[0], capacity[1]), _twins(capacity, inflow, pull, weights)
    classes, depth, size = len(weights), max(tops.tolist()) + 1, sum(tops.tolist()) + 1
    room = max((x + 3) * (y + 1) + 2 for x, y in capacity.T.tolist())

    arrival = np.ascontiguousarray(inflow[0].T[:, None, :, None] * _UP)
    served, seen, factors = np.zeros((classes, 8, depth)), np.ones((classes, 8, depth)), np.zeros((classes, 8, depth))
    served[:, :4, 1:] = [(1 + (classes - 1) * 0.4 / kits) / classes for kits in range(1, depth)]
    busy, blocked, stopped = np.ones((classes, 8)), np.zeros((classes, 2, 8)), np.zeros((2, 8))
    by_kits, by_side, built = np.zeros((classes, 8, 2, depth)), np.zeros((classes, 8, 2, LEVEL + 1)), np.zeros(classes)
    others, sums, making, accepted = (
        np.zeros((classes, 8, 2, size)),
        np.zeros((8, 4, size)),
        np.zeros((3, 2)),
        0 * inflow,
    )
    moved, total, total_moved, empty = (
        np.zeros((classes, 8, room)),
        np.zeros((8, size)),
        np.zeros((8, size)),
        np.ones(8),
    )

    history = [(0.0, 0.0, 1.0)]
    for _ in range(_MOST_ROUNDS):
        held = relax_classes(
            capacity, twins, failure, repair, arrival, served, busy, blocked, moved, by_kits, by_side, built
        )
        update_feeders(by_kits, by_side, empty, repair, inflow, pull, arrival, blocked, stopped, making, accepted)
        if _settled(history, sum(built.tolist()), held):
            return _flows(layout, pairs, built, making, accepted, by_side)
        stop_if_asked(control)
        refit(by_kits, tops, seen, factors)
        combine(factors, by_kits, tops, weights, twins, others, sums)
        relax_total(sums, by_side, arrival, stopped, failure, repair, total, total_moved, empty)
        serve(total, sums, others, factors, tops, weights, twins, served, busy, seen)
    raise NotConverged


def _twins(capacity: Ints, inflow: Floats, pull: Ints, weights: Floats) -> Ints:
    """For each class, the first that is just like it, which is solved for both."""
    if pull.any():
        return np.arange(len(weights))
    first: dict[tuple[float, ...], int] = {}
    traits = zip(*capacity.tolist(), *inflow[0].round(8).tolist(), weights.round(8).tolist(), strict=True)
    return np.array([first.setdefault(own, i) for i, own in enumerate(traits)])


def _settled(history: list[tuple[float, float, float]], rate: float, held: float) -> bool:
    """Whether little is left to come, if the changes go on shrinking as they have."""
    last_rate, last_held, last_change = history[-1]
    change = max(abs(1 - last_rate / rate), abs(1 - last_held / held))
    rest = change / (1 - min(change / (last_change + 1e-300), 0.995))
    history.append((rate, held, change))
    return rest < _TOLERANCE and last_change < 3 * _TOLERANCE


def _flows(layout: Layout, pairs: Ints, built: Floats, making: Floats, accepted: Floats, by_side: Floats) -> Flows:
    stored, level = np.zeros(layout.inflow.shape), np.zeros(len(layout.capacity))
    stored[:, pairs] = accepted * (built / accepted.sum(axis=0))  # whatever is stored is built
    level[pairs] = by_side[:, :, :, LEVEL].sum(axis=1).T
    outside = np.maximum(1 - np.add.reduceat(layout.inflow, layout.starts[:-1], axis=1), 0)
    return Flows(built, making.sum(axis=0), (making * outside).sum(axis=0), stored, level)
