"""The line as one Markov chain over every machine's state and every buffer's level.

Matrices act on a column of probabilities. A cycle is a product of sparse factors, one for each machine.
"""

import math
from functools import reduce
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from batchmatch.line.markov.stationary import long_run
from batchmatch.line.sorting.logistics import (
    CENTRED,
    LOWERED,
    RAISED,
    FiguresOf,
    NotConverged,
    SortingFlows,
    SortingLine,
)
from batchmatch.model.arrays import Bools, Floats, Ints
from batchmatch.model.control import Control
from batchmatch.model.results.line import LineFigures, RunLength

_FACTORISED = 3_000  # states
_FACTORISED_PLANE = 200_000  # with two buffers the factors stay thin


def evaluate(line: SortingLine, figures_of: FiguresOf, length: RunLength, seed: int, control: Control) -> LineFigures:
    figures = figures_of(solve_exactly(line, control))
    description = f"a Markov chain of {line.states:,} states"
    return LineFigures(description=description, figures=figures, details={"states": line.states})


def solve_exactly(line: SortingLine, control: Control) -> SortingFlows:
    """The long-run flows of a line that starts empty."""
    feeders = [_Feeder(line, c) for c in range(len(line.quantity))]
    sizes = [feeder.size for feeder in feeders]
    assembler, choices = _assembler(line, feeders)
    # A shift is decided before the assembler acts, so up to that feeder's turn the chain is split by the process mean.
    first = max(range(len(feeders)), key=lambda c: len(feeders[c].means))
    decided = np.kron(np.ones(2 * math.prod(sizes[:first])), np.tile(feeders[first].mean, 2))
    decided = np.repeat(decided, math.prod(sizes[first + 1 :]))
    factors = [
        sparse.vstack([assembler @ sparse.diags_array(1.0 * (decided == m)) for m in feeders[first].means], "csr")
    ]
    for c in sorted(range(len(feeders)), key=lambda c: c != first):
        before, after = sparse.identity(2 * math.prod(sizes[:c])), sparse.identity(math.prod(sizes[c + 1 :]))
        turns = [sparse.kron(before, sparse.kron(turn, after, "csr"), "csr") for turn in feeders[c].turns]
        factors.append(sparse.hstack(turns, "csr"))
    plane = np.count_nonzero(line.capacity) <= 2
    slowest = float(min(*line.repair, *line.failure[line.failure > 0], 1e-2))
    most_direct, tolerance = _FACTORISED_PLANE if plane else _FACTORISED, max(1e-8 * slowest, 1e-14)
    chances, converged = long_run(factors, control, most_direct, tolerance=tolerance)
    if not converged:
        raise NotConverged

    def marginals(joint: Floats) -> list[Floats]:
        """For each feeder, [process mean, its state]."""
        cube = joint.reshape(-1, 2, *sizes)
        return [cube.sum(axis=tuple(a for a in range(1, cube.ndim) if a != c + 2)) for c in range(len(sizes))]

    made, scrapped, accepted = zip(*map(_Feeder.flows, feeders, marginals(factors[0] @ chances)), strict=True)
    level = [own[0] @ np.tile(f.levels, (2, 1)) for f, own in zip(feeders, marginals(chances), strict=True)]
    built = choices @ chances[: math.prod(sizes)]
    return SortingFlows(built, np.array(made), np.array(scrapped), np.hstack(accepted), np.hstack(level))


class _Feeder:
    """One machine with its buffers. Its states are every set of levels with the machine up, then with it down."""

    def __init__(self, line: SortingLine, c: int) -> None:
        span = line.spans[c]
        capacity, self.quantity = line.capacity[span], int(line.quantity[c])
        self.strides = np.array([math.prod(capacity[b + 1 :] + 1) for b in range(len(capacity))], dtype=np.int64)
        self.levels: Ints = np.arange(math.prod(capacity + 1))[:, None] // self.strides % (capacity + 1)
        self.size = 2 * len(self.levels)
        full = self.levels == capacity
        called = full @ line.pull[span]
        self.mean = np.select([called > 0, called < 0], [RAISED, LOWERED], CENTRED)
        self.means = [CENTRED, RAISED, LOWERED] if line.pull[span].any() else [CENTRED]
        self.working, self.open, self.inflow = ~full.all(axis=1), ~full, line.inflow[:, span]
        self.parts = [_moves((self.inflow[mean] * self.open).T, self.strides) for mean in self.means]
        self.turns = [
            _with_machine(linalg.matrix_power(part, self.quantity), self.working, line.failure[c], line.repair[c])
            for part in self.parts
        ]

    def flows(self, chances: Floats) -> tuple[float, float, Floats]:
        """Parts made, scrapped and stored in a turn that finds the feeder in these states."""
        seen = np.zeros((len(self.inflow), len(self.levels)))
        by_mean = chances if len(self.means) > 1 else chances.sum(axis=0, keepdims=True)
        for mean, part, now in zip(self.means, self.parts, by_mean[:, : len(self.levels)], strict=True):
            for _ in range(self.quantity):
                seen[mean] += now
                now = part @ now
        made = seen @ self.working
        return (
            float(made.sum()),
            float(made @ np.maximum(1 - self.inflow.sum(axis=1), 0)),
            seen @ self.open * self.inflow,
        )


def _assembler(line: SortingLine, feeders: list[_Feeder]) -> tuple[Any, Floats]:
    """Its factor, and the chance of each combination in each state of the feeders."""
    choices = []
    for needs, weight in zip(line.needs, line.weights, strict=True):
        held = ((f.levels >= needs[span]).all(axis=1) for f, span in zip(feeders, line.spans, strict=True))
        choices.append(weight * reduce(np.kron, (np.tile(own, 2) for own in held)))
    total = np.sum(choices, axis=0)
    chances = np.array(choices) / np.where(total > 0, total, 1.0)
    strides = np.hstack([f.strides * math.prod(g.size for g in feeders[c + 1 :]) for c, f in enumerate(feeders)])
    moves = _moves(chances, -line.needs @ strides)
    return _with_machine(moves, total > 0, line.failure[-1], line.repair[-1]), chances


def _moves(chances: Floats, steps: Ints) -> Any:
    """Step j is taken from each state with chances[j]; otherwise the state stays."""
    kinds, states = np.nonzero(chances)
    size = chances.shape[1]
    moved = sparse.csr_array((chances[kinds, states], (states + steps[kinds], states)), shape=(size, size))
    return moved + sparse.diags_array(np.maximum(1 - chances.sum(axis=0), 0))


def _with_machine(moves: Any, working: Bools, failure: float, repair: float) -> Any:
    fails, same = failure * working, sparse.identity(len(working))
    blocks = [
        [moves @ sparse.diags_array(1 - fails), repair * same],
        [moves @ sparse.diags_array(fails), (1 - repair) * same],
    ]
    return sparse.block_array(blocks, format="csr")
