"""The long-run distribution of a Markov chain that starts in state 0."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from batchmatch.line.bernoulli.multigrid import RoughSolver
from batchmatch.model.arrays import Floats, Ints
from batchmatch.model.control import Control

TOLERANCE = 1e-12  # on the probability that moves in one cycle, summed over all states
_ROUNDS = 40


def long_run(moves: Any, coordinates: Ints, control: Control) -> tuple[Floats, float]:
    """The share of time in each state, and how far that is from balance.

    With reliabilities of 0 or 1 some states are never reached and others never left, so the start matters.
    """
    reached = np.sort(csgraph.breadth_first_order(moves, 0, return_predecessors=False))
    shares = np.zeros(moves.shape[0])
    moves, coordinates = _within(moves, reached), coordinates[reached]
    label, closed = _classes(moves)
    chances = np.ones(label.max() + 1) if len(closed) == 1 else _absorption(moves, coordinates, label, closed, control)
    sizes = np.bincount(label)
    found = np.where(np.isin(label, closed), chances[label], 0.0)
    for number in closed[sizes[closed] > 1]:
        members = np.flatnonzero(label == number)
        found[members] *= _balance(_within(moves, members), coordinates[members], control)
    shares[reached] = found / found.sum()
    return shares, float(np.abs(shares[reached] @ moves - shares[reached]).sum())


def _within(moves: Any, states: Ints) -> Any:
    return moves if len(states) == moves.shape[0] else moves[states][:, states]


def _classes(moves: Any) -> tuple[Ints, Ints]:
    """Each state's class of states that lead to each other, and the classes with no way out."""
    count, label = csgraph.connected_components(moves, connection="strong")
    source = np.repeat(label, np.diff(moves.indptr))
    return label, np.setdiff1d(np.arange(count), source[source != label[moves.indices]])


def _outflow(moves: Any) -> Any:
    return sparse.csr_array(sparse.eye_array(moves.shape[0]) - moves.T)


def _balance(moves: Any, coordinates: Ints, control: Control) -> Floats:
    outflow = _outflow(moves)
    solver = RoughSolver(outflow, coordinates, control)
    shares = np.full(len(coordinates), 1 / len(coordinates))
    for _ in range(_ROUNDS):
        excess = outflow @ shares
        imbalance = np.abs(excess).sum()
        if imbalance < TOLERANCE:
            break
        control.report(f"Solving a chain of {len(coordinates):,} states: imbalance {imbalance:.0e}")
        # The excess adds up to 0 but for rounding, which the nearly singular solver would blow up.
        shares = shares - solver.solve(excess - excess.sum() * shares, max(1e-7, 0.1 * TOLERANCE / imbalance))
        shares /= shares.sum()
    return np.asarray(np.maximum(shares, 0))


def _absorption(moves: Any, coordinates: Ints, label: Ints, closed: Ints, control: Control) -> Floats:
    """The chance of ending in each class, from the expected visits to the states that are left for good."""
    passing = np.flatnonzero(~np.isin(label, closed))
    outflow = _outflow(_within(moves, passing))
    solver = RoughSolver(outflow, coordinates[passing], control)
    start, visits = (passing == 0).astype(float), np.zeros(len(passing))
    for _ in range(_ROUNDS):
        excess = outflow @ visits - start
        if np.abs(excess).sum() < TOLERANCE * (1 + visits.sum()):
            break
        visits -= solver.solve(excess, 1e-7)
    return np.asarray(np.bincount(label, np.maximum(visits, 0) @ moves[passing]), dtype=float)
