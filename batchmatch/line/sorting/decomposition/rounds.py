"""The rounds of the decomposition, from a layout to its flows."""

from itertools import accumulate

import numpy as np

from batchmatch.compiling import announce_compilation
from batchmatch.line.interrupts import stop_if_asked
from batchmatch.line.sorting.decomposition.buffer_level import relax_groups
from batchmatch.line.sorting.decomposition.feeders import update_feeders
from batchmatch.line.sorting.decomposition.machine_level import SUMS, relax_machines
from batchmatch.line.sorting.decomposition.shifting import relax_couples, update_shift
from batchmatch.line.sorting.decomposition.state import (
    LEVEL,
    MOMENTS,
    Couples,
    Feeding,
    GroupReports,
    KitChain,
    PairedLine,
    Surpluses,
    Surroundings,
)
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
    twins, failure = _twins(capacity, inflow, pull, line.weights), np.maximum(line.failure, _RAREST)
    paired = PairedLine(capacity, capacity.min(axis=0), twins, line.weights, failure, line.repair)
    around, reports, kits = _first_guess(paired, inflow)
    moved = np.zeros((len(twins), 8, max((x + 3) * (y + 1) + 2 for x, y in capacity.T.tolist())))
    built = np.zeros(len(twins))
    feeding = Feeding(stopped=np.zeros((2, 8)), making=np.zeros((3, 2)), accepted=np.zeros(inflow.shape))
    surpluses = Surpluses(switch=np.zeros((8, 8)), covariance=np.zeros(8), opposed=np.zeros(8))
    shifts = [_couples(side, capacity, inflow, pull, around.arrival[:, :, side]) for side in (0, 1) if pull[side].any()]
    history = [(0.0, 0.0, 1.0)]
    for _ in range(_MOST_ROUNDS):
        held = relax_groups(paired, around, reports, moved, built)
        update_feeders(paired, reports, kits.empty, around, feeding)
        update_surplus(paired, reports.moments, kits.empty, feeding.stopped, surpluses)
        for shift in shifts:
            relax_couples(shift, capacity, reports.by_level, surpluses.switch)
            update_shift(shift, capacity, reports, around.arrival, feeding)
        if _settled(history, sum(built.tolist()), held):
            return _flows(line, pairs, built, feeding, reports.moments)
        stop_if_asked(control)
        relax_machines(paired, reports.by_kits, surpluses.opposed, feeding.stopped, kits, around)
    raise NotConverged


def _first_guess(line: PairedLine, inflow: Floats) -> tuple[Surroundings, GroupReports, KitChain]:
    tops, levels = line.tops.tolist(), int(line.capacity.max()) + 1
    groups, depth, totals = len(tops), max(tops) + 1, sum(tops) + 1
    arrival = (np.maximum(inflow[0].T, 1e-9)[:, None, :, None] * _UP).repeat(levels, axis=3)
    served = np.zeros((groups, 8, depth))
    served[:, :4, 1:] = [(1 + (groups - 1) * 0.4 / kits) / groups for kits in range(1, depth)]
    around = Surroundings(arrival, served, busy=np.ones((groups, 8)), blocked=np.zeros((groups, 2, 8)))
    by_kits, by_level = np.zeros((groups, 8, 4, depth)), np.zeros((groups, 8, 2, 2, levels))
    kits = KitChain(
        copies=np.bincount(line.twins, minlength=groups),
        lengths=np.array([list(accumulate(order, initial=1)) for order in (tops, tops[::-1])]),
        factors=np.zeros(served.shape),
        seen=np.ones(served.shape),
        others=np.zeros((groups, 8, 2, totals)),
        sums=np.zeros((8, SUMS, totals)),
        total=np.zeros((8, totals)),
        moved=np.zeros((8, totals)),
        empty=np.ones(8),
    )
    return around, GroupReports(by_kits, by_level, moments=np.zeros((groups, 8, MOMENTS))), kits


def _twins(capacity: Ints, inflow: Floats, pull: Ints, weights: Floats) -> Ints:
    """For each group, the first that is just like it. Under a shift that is its mirror."""
    traits = np.concatenate([capacity, weights[None], *inflow]).round(8)
    if pull.any():
        own = np.arange(len(weights))
        mirrored = (traits == traits[[0, 1, 2, 3, 4, 7, 8, 5, 6], ::-1]).all() and (pull == -pull[:, ::-1]).all()
        return np.minimum(own, own[::-1]) if mirrored else own
    first: dict[tuple[float, ...], int] = {}
    return np.array([first.setdefault(tuple(own), i) for i, own in enumerate(traits.T.tolist())])


def _couples(side: int, capacity: Ints, inflow: Floats, pull: Ints, arrival: Floats) -> Couples:
    """The group that a raised mean starves most with the one that it feeds most, and so on; and their first state."""
    order, most = np.argsort(inflow[1, side] - inflow[2, side]).tolist(), int(capacity[side].max())
    couples = [(order[n], order[-1 - n]) for n in range((len(order) + 1) // 2)]
    if most > _MOST_COUPLED:
        couples, most = [(i, i) for i in order], 0
    joint = np.zeros((len(couples), 8, (most + 3) * (most + 2) + 1))
    opposite, offered = np.zeros(arrival.shape), arrival[:, :, :1].repeat(4, axis=2)
    return Couples(side, np.array(couples), inflow, pull, joint, opposite, offered)


def _settled(history: list[tuple[float, float, float]], rate: float, held: float) -> bool:
    """Whether little is left to come, if the changes go on shrinking as they have."""
    last_rate, last_held, last_change = history[-1]
    change = max(abs(1 - last_rate / rate), abs(1 - last_held / held))
    rest = change / (1 - min(change / (last_change + 1e-300), 0.995))
    history.append((rate, held, change))
    return rest < _TOLERANCE and last_change < 3 * _TOLERANCE


def _flows(line: SortingLine, pairs: Ints, built: Floats, feeding: Feeding, moments: Floats) -> SortingFlows:
    making, accepted = feeding.making, feeding.accepted
    stored, level = np.zeros(line.inflow.shape), np.zeros(len(line.capacity))
    stored[:, pairs] = accepted * (built / accepted.sum(axis=0))  # whatever is stored is built
    level[pairs] = moments[:, :, LEVEL : LEVEL + 2].sum(axis=1).T
    outside = np.maximum(1 - np.add.reduceat(line.inflow, line.starts[:-1], axis=1), 0)
    return SortingFlows(built, making.sum(axis=0), (making * outside).sum(axis=0), stored, level)
