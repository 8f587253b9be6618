"""The line, cycle by cycle."""

import math

import numpy as np
from numpy.typing import NDArray

from batchmatch.compiling import announce_compilation, compiled
from batchmatch.line.interrupts import stop_if_asked
from batchmatch.line.sorting.logistics import CENTRED, LOWERED, RAISED, SortingFlows, SortingLine
from batchmatch.model.arrays import Floats, Ints
from batchmatch.model.control import Control

_STEPS_BETWEEN_LOOKS = 20_000_000  # at Ctrl-C
_NEVER = 2**62


class Replication:
    """One run from empty buffers. Every machine has random streams of its own, so that like lines have like luck."""

    def __init__(self, line: SortingLine, rng: np.random.Generator, control: Control) -> None:
        announce_compilation(_advance, "the sorting line's simulation", control)
        self.line, self.control = line, control
        machines = len(line.failure)
        self.streams = rng.integers(0, 2**64, 2 * machines, dtype=np.uint64)
        self.levels = np.zeros(len(line.capacity), dtype=np.int64)
        self.clocks = np.zeros(machines, dtype=np.int64)
        rows, buffers = np.nonzero(line.needs)
        self.recipes = (
            np.searchsorted(rows, np.arange(len(line.needs) + 1)),
            buffers.copy(),
            line.needs[rows, buffers],
        )
        self.below = np.hstack([np.cumsum(line.inflow[:, span], axis=1) for span in line.spans])

    def run(self, cycles: int) -> SortingFlows:
        """The means of the next cycles. Ctrl-C raises KeyboardInterrupt."""
        line = self.line
        sizes = (len(line.weights), len(line.quantity), len(line.quantity), line.inflow.shape, len(line.capacity))
        built, made, scrapped, accepted, level = (np.zeros(size) for size in sizes)
        counts = (built, made, scrapped, accepted, level)
        machines = (line.failure, line.repair, line.quantity)
        fixed = (*machines, line.starts, line.capacity, self.below, line.pull, *self.recipes, line.weights)
        chunk = max(_STEPS_BETWEEN_LOOKS // line.effort, 1)
        for done in range(0, cycles, chunk):
            stop_if_asked(self.control)
            _advance(min(chunk, cycles - done), *fixed, self.streams, self.levels, self.clocks, *counts)
        return SortingFlows(*(count / max(cycles, 1) for count in counts))


@compiled
def _uniform(state: np.uint64) -> float:
    """SplitMix64's output, in [0, 1)."""
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64((state ^ (state >> np.uint64(31))) >> np.uint64(11))) * 2.0**-53


@compiled
def _lifetime(chance: float, state: np.uint64) -> int:
    """The number of trials up to the first success."""
    if chance <= 0:
        return _NEVER
    return 1 if chance >= 1 else 1 + int(min(math.log1p(-_uniform(state)) / math.log1p(-chance), 1e18))


@compiled
def _advance(
    cycles: int, failure: Floats, repair: Floats, quantity: Ints, starts: Ints, capacity: Ints, below: Floats,
    pull: Ints, firsts: Ints, buffers: Ints, amounts: Ints, weights: Floats,
    streams: NDArray[np.uint64], levels: Ints, clocks: Ints,
    built: Floats, made: Floats, scrapped: Floats, accepted: Floats, level: Floats,
) -> None:  # fmt: skip
    """A clock above 0 counts the working cycles to the next failure; one below 0 counts the cycles to the repair.

    It is one function because numba counts references on every array that a call passes.
    """
    step, assembler = np.uint64(0x9E3779B97F4A7C15), len(quantity)
    running = np.zeros(len(weights))
    owner = np.searchsorted(starts, np.arange(len(levels)), side="right") - 1
    room, called, shifted = np.zeros(assembler, np.int64), 0, -1
    for b in range(len(levels)):
        room[owner[b]] += capacity[b] - levels[b]
        called += pull[b] * (levels[b] == capacity[b])
        level[b] += levels[b] * cycles
        shifted = owner[b] if pull[b] else shifted
    for left in range(cycles, 0, -1):
        shift = CENTRED if called == 0 else RAISED if called > 0 else LOWERED
        for turn in range(assembler + 1):
            m = turn - 1 if turn else assembler
            if clocks[m] < 0:
                clocks[m] += 1
                continue
            if m == assembler:
                total = 0.0
                for k in range(len(weights)):
                    weight = weights[k]
                    for i in range(firsts[k], firsts[k + 1]):
                        weight *= levels[buffers[i]] >= amounts[i]
                    total += weight
                    running[k] = total
                if total == 0:
                    continue
                streams[2 * m] += step
                mark, k = _uniform(streams[2 * m]) * total, 0
                for i in range(len(weights) - 1):
                    k += running[i] <= mark
                built[k] += 1
                for i in range(firsts[k], firsts[k + 1]):
                    b = buffers[i]
                    called -= pull[b] * (levels[b] == capacity[b])
                    levels[b] -= amounts[i]
                    room[owner[b]] += amounts[i]
                    level[b] -= amounts[i] * left
            elif room[m] == 0:
                continue
            else:
                mean = shift if m == shifted else CENTRED
                for _ in range(quantity[m]):
                    if room[m] == 0:
                        break
                    streams[2 * m] += step
                    mark, b = _uniform(streams[2 * m]), starts[m]
                    for i in range(starts[m], starts[m + 1]):
                        b += below[mean, i] <= mark
                    made[m] += 1
                    if b == starts[m + 1]:
                        scrapped[m] += 1
                    elif levels[b] < capacity[b]:
                        levels[b] += 1
                        room[m] -= 1
                        called += pull[b] * (levels[b] == capacity[b])
                        accepted[mean, b] += 1
                        level[b] += left
            if clocks[m] == 0:
                streams[2 * m + 1] += step
                clocks[m] = _lifetime(failure[m], streams[2 * m + 1])
            clocks[m] -= 1
            if clocks[m] == 0:
                streams[2 * m + 1] += step
                clocks[m] = -_lifetime(repair[m], streams[2 * m + 1])
