"""The rounds of the decomposition, from a layout to its flows."""

from itertools import accumulate
from typing import NamedTuple

import numpy as np

from batchmatch.compiling import announce_compilation, compiled
from batchmatch.line.interrupts import stop_if_asked
from batchmatch.line.sorting.decomposition.buffer_level import relax_groups
from batchmatch.line.sorting.decomposition.feeders import update_feeders
from batchmatch.line.sorting.decomposition.indices import LEVEL, MOMENTS
from batchmatch.line.sorting.decomposition.machine_level import SUMS, combine, refit, relax_total, serve
from batchmatch.line.sorting.decomposition.shifting import relax_couples, update_shift
from batchmatch.line.sorting.decomposition.state import (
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
_CELLS_BETWEEN_LOOKS = 300_000  # at Ctrl-C
_MOST_COUPLED = 200  # places in a buffer, since a couple has a state for every two levels
_UP = np.array([[[1.0 - (m >> side & 1)] for side in range(2)] for m in range(8)])


class _Levels(NamedTuple):
    """All that changes from round to round."""

    around: Surroundings
    reports: GroupReports
    moved: Floats  # [group, m, cell]: a group's distribution after a cycle's parts have moved
    built: Floats  # [group]
    feeding: Feeding
    surpluses: Surpluses
    shift: Couples
    kits: KitChain
    last: Floats  # the round before: its rate, its work in progress, and how much they had changed


def decompose(line: SortingLine, control: Control) -> SortingFlows:
    """The flows, once the rate and the work in progress are within a thousandth of where the rounds are heading."""
    announce_compilation(_run_rounds, "the sorting line's decomposition", control)
    pairs = line.pairs  # [side, group] -> buffer
    capacity, pull, inflow = line.capacity[pairs], line.pull[pairs], line.inflow.take(pairs, axis=1)
    twins, failure = _twins(capacity, inflow, pull, line.weights), np.maximum(line.failure, _RAREST)
    paired = PairedLine(capacity, capacity.min(axis=0), twins, line.weights, failure, line.repair)
    levels = _first_guess(paired, inflow, pull)
    # The rounds run in one kernel, because a call from Python costs more than a small line's round.
    rounds = min(max(_CELLS_BETWEEN_LOOKS // levels.moved.size, 1), _MOST_ROUNDS)
    for _ in range(0, _MOST_ROUNDS, rounds):
        stop_if_asked(control)
        if _run_rounds(rounds, paired, levels):
            return _flows(line, pairs, levels)
    raise NotConverged


@compiled
def _run_rounds(rounds: int, line: PairedLine, levels: _Levels) -> bool:
    """Whether they have settled."""
    around, reports, feeding, surpluses = levels.around, levels.reports, levels.feeding, levels.surpluses
    kits, shift = levels.kits, levels.shift
    for _ in range(rounds):
        held = relax_groups(line, around, reports, levels.moved, levels.built)
        update_feeders(line, reports, kits.empty, around, feeding)
        update_surplus(line, reports.moments, kits.empty, feeding.stopped, surpluses)
        if len(shift.members):
            relax_couples(shift, line.capacity, reports.by_level, surpluses.switch)
            update_shift(shift, line.capacity, reports, around.arrival, feeding)
        if _settled(levels.last, levels.built.sum(), held):
            return True
        refit(reports.by_kits, line.tops, kits.seen, kits.factors)
        combine(line, reports.by_kits, kits)
        relax_total(line, around.arrival, surpluses.opposed, feeding.stopped, kits)
        serve(line, kits, around.served, around.busy)
    return False


def _first_guess(line: PairedLine, inflow: Floats, pull: Ints) -> _Levels:
    tops, levels = line.tops.tolist(), int(line.capacity.max()) + 1
    groups, depth, totals = len(tops), max(tops) + 1, sum(tops) + 1
    arrival = (np.maximum(inflow[0].T, 1e-9)[:, None, :, None] * _UP).repeat(levels, axis=3)
    served = np.zeros((groups, 8, depth))
    served[:, :4, 1:] = [(1 + (groups - 1) * 0.4 / kits) / groups for kits in range(1, depth)]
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
    return _Levels(
        around=Surroundings(arrival, served, busy=np.ones((groups, 8)), blocked=np.zeros((groups, 2, 8))),
        reports=GroupReports(by_kits, by_level, moments=np.zeros((groups, 8, MOMENTS))),
        moved=np.zeros((groups, 8, max((x + 3) * (y + 1) + 2 for x, y in line.capacity.T.tolist()))),
        built=np.zeros(groups),
        feeding=Feeding(stopped=np.zeros((2, 8)), making=np.zeros((3, 2)), accepted=np.zeros(inflow.shape)),
        surpluses=Surpluses(switch=np.zeros((8, 8)), covariance=np.zeros(8), opposed=np.zeros(8)),
        shift=_couples(line.capacity, inflow, pull, arrival),
        kits=kits,
        last=np.array([0.0, 0.0, 1.0]),
    )


def _twins(capacity: Ints, inflow: Floats, pull: Ints, weights: Floats) -> Ints:
    """For each group, the first that is just like it. Under a shift that is its mirror."""
    traits = np.concatenate([capacity, weights[None], *inflow]).round(8)
    if pull.any():
        own = np.arange(len(weights))
        mirrored = (traits == traits[[0, 1, 2, 3, 4, 7, 8, 5, 6], ::-1]).all() and (pull == -pull[:, ::-1]).all()
        return np.minimum(own, own[::-1]) if mirrored else own
    first: dict[tuple[float, ...], int] = {}
    return np.array([first.setdefault(tuple(own), i) for i, own in enumerate(traits.T.tolist())])


def _couples(capacity: Ints, inflow: Floats, pull: Ints, arrival: Floats) -> Couples:
    """The group that a raised mean starves most with the one that it feeds most, and so on; and their first state."""
    side = int(pull[1].any())  # one side shifts at most
    order, most = np.argsort(inflow[1, side] - inflow[2, side]).tolist(), int(capacity[side].max())
    couples = [(order[n], order[-1 - n]) for n in range((len(order) + 1) // 2)]
    if not pull.any():
        couples = []
    elif most > _MOST_COUPLED:
        couples, most = [(i, i) for i in order], 0
    joint = np.zeros((len(couples), 8, (most + 3) * (most + 2) + 1))
    opposite, offered = np.zeros(arrival[:, :, side].shape), arrival[:, :, side, :1].repeat(4, axis=2)
    return Couples(side, np.array(couples, dtype=np.int64).reshape(-1, 2), inflow, pull, joint, opposite, offered)


@compiled
def _settled(last: Floats, rate: float, held: float) -> bool:
    """Whether little is left to come, if the changes go on shrinking as they have."""
    last_rate, last_held, last_change = last[0], last[1], last[2]
    change = max(abs(1 - last_rate / rate), abs(1 - last_held / held))
    rest = change / (1 - min(change / (last_change + 1e-300), 0.995))
    last[0], last[1], last[2] = rate, held, change
    return bool(rest < _TOLERANCE and last_change < 3 * _TOLERANCE)


def _flows(line: SortingLine, pairs: Ints, levels: _Levels) -> SortingFlows:
    built, making, accepted = levels.built, levels.feeding.making, levels.feeding.accepted
    stored, level = np.zeros(line.inflow.shape), np.zeros(len(line.capacity))
    stored[:, pairs] = accepted * (built / accepted.sum(axis=0))  # whatever is stored is built
    level[pairs] = levels.reports.moments[:, :, LEVEL : LEVEL + 2].sum(axis=1).T
    outside = np.maximum(1 - np.add.reduceat(line.inflow, line.starts[:-1], axis=1), 0)
    return SortingFlows(built, making.sum(axis=0), (making * outside).sum(axis=0), stored, level)
