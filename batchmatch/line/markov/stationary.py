"""The long-run distribution of a Markov chain that starts in state 0.

Matrices act on a column of probabilities. A cycle is given as its `steps`, whose product may be too dense to form.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg

from batchmatch.line.interrupts import stop_if_asked
from batchmatch.line.markov import multigrid
from batchmatch.model.arrays import Floats, Ints
from batchmatch.model.control import Control

TOLERANCE = 1e-12  # on the imbalance: the probability that moves in one cycle, summed over all states
_MULTIGRID_ROUNDS = 40
_KRYLOV_ROUNDS, _KRYLOV_STEPS = 8, 800


def long_run(
    steps: Sequence[Any],
    control: Control,
    most_direct: int,
    coordinates: Ints | None = None,
    tolerance: float = TOLERANCE,
) -> tuple[Floats, bool]:
    """The share of time in each state, and whether it is converged. Up to `most_direct` states an LU finds it.

    `coordinates` put the states on a grid, for the multigrid. With them, all states must lead to each other.
    """
    size = steps[0].shape[1]
    if size <= most_direct:
        return _inverse_iteration(_through(steps[1:], steps[0])), True
    shares, correct, rounds = (
        _krylov(steps, control) if coordinates is None else _multigrid(steps, coordinates, control)
    )
    for done in range(rounds):
        excess = shares - _through(steps, shares)
        if (imbalance := np.abs(excess).sum()) < tolerance:
            return _normalised(shares), True
        control.report(f"Solving a chain of {size:,} states: imbalance {imbalance:.0e}")
        shares = correct(shares, excess, tolerance / imbalance / 10, done)
    return _normalised(shares), False


def _through(steps: Sequence[Any], start: Any) -> Any:
    return reduce(lambda so_far, step: step @ so_far, steps, start)


def _normalised(shares: Floats) -> Floats:
    shares = np.maximum(shares, 0)
    return np.asarray(shares / shares.sum())


def _inverse_iteration(cycle: Any) -> Floats:
    """It begins at the start, so it also copes with states that a reliable line never leaves."""
    solver = linalg.splu(sparse.csc_array((1 + 1e-12) * sparse.eye_array(cycle.shape[0]) - cycle))
    shares = np.eye(1, cycle.shape[0])[0]
    for _ in range(3):
        shares = _normalised(solver.solve(shares))
    return np.asarray(shares)


# A first guess; better shares from (shares, their excess, the part of it that may be left, the round); the most rounds.
_Iteration = tuple[Floats, Callable[[Floats, Floats, float, int], Floats], int]


def _multigrid(steps: Sequence[Any], coordinates: Ints, control: Control) -> _Iteration:
    size = len(coordinates)
    solver = multigrid.RoughSolver(sparse.eye_array(size) - _through(steps[1:], steps[0]), coordinates, control)

    def correct(shares: Floats, excess: Floats, left: float, _: int) -> Floats:
        # The excess adds up to 0 but for rounding, which the nearly singular solver would blow up.
        shares = shares - solver.solve(excess - excess.sum() * shares, max(left, 1e-7))
        return np.asarray(shares / shares.sum())

    return np.full(size, 1 / size), correct, _MULTIGRID_ROUNDS


def _krylov(steps: Sequence[Any], control: Control) -> _Iteration:
    """A Krylov method only adds differences of distributions to its start, so it ends where the chain itself does."""

    def cycle(shares: Floats) -> Floats:
        stop_if_asked(control)
        return np.asarray(_through(steps, shares))

    size = steps[0].shape[1]
    outflow = linalg.LinearOperator((size, size), lambda shares: shares - cycle(shares), dtype=np.float64)

    def correct(shares: Floats, excess: Floats, left: float, done: int) -> Floats:
        # BiCGSTAB is the quicker by far, but it can break down.
        solve, most = (linalg.lgmres, _KRYLOV_STEPS // 30) if done % 3 == 2 else (linalg.bicgstab, _KRYLOV_STEPS)
        imbalance = np.abs(excess).sum()
        trial = shares - imbalance * solve(outflow, excess / imbalance, rtol=max(left, 1e-11), maxiter=most)[0]
        return trial if np.abs(outflow @ trial).sum() < imbalance else shares

    return reduce(lambda so_far, _: cycle(so_far), range(100), np.eye(1, size)[0]), correct, _KRYLOV_ROUNDS


def long_run_on_grid(moves: Any, coordinates: Ints, control: Control) -> tuple[Floats, float]:
    """The shares and their imbalance for any chain on a grid. `moves` has a row for each state that it moves from.

    With reliabilities of 0 or 1 some states are never reached and others never left. Each closed set of states is
    solved alone, and weighted by the chance of ending in it.
    """
    reached = np.sort(csgraph.breadth_first_order(moves, 0, return_predecessors=False))
    shares = np.zeros(moves.shape[0])
    moves, coordinates = _within(moves, reached), coordinates[reached]
    count, label = csgraph.connected_components(moves, connection="strong")
    source = np.repeat(label, np.diff(moves.indptr))
    closed = np.setdiff1d(np.arange(count), source[source != label[moves.indices]])
    in_closed = np.isin(label, closed)
    chances = np.ones(count)
    if len(closed) > 1:
        chances = np.bincount(label, _entries(moves, coordinates, np.flatnonzero(~in_closed), control))
    found = np.where(in_closed, chances[label], 0.0)
    for number in closed[np.bincount(label)[closed] > 1]:
        members = np.flatnonzero(label == number)
        found[members] *= long_run([_within(moves, members).T], control, multigrid.DIRECT, coordinates[members])[0]
    shares[reached] = found / found.sum()
    return shares, float(np.abs(shares[reached] @ moves - shares[reached]).sum())


def _within(moves: Any, states: Ints) -> Any:
    return moves if len(states) == moves.shape[0] else moves[states][:, states]


def _entries(moves: Any, coordinates: Ints, passing: Ints, control: Control) -> Floats:
    """How often each state is entered from the `passing` states, which are left for good."""
    outflow = sparse.csr_array(sparse.eye_array(len(passing)) - _within(moves, passing).T)
    solver = multigrid.RoughSolver(outflow, coordinates[passing], control)
    start, visits = (passing == 0).astype(float), np.zeros(len(passing))
    for _ in range(_MULTIGRID_ROUNDS):
        excess = outflow @ visits - start
        if np.abs(excess).sum() < TOLERANCE * (1 + visits.sum()):
            break
        visits -= solver.solve(excess, 1e-7)
    return np.asarray(np.maximum(visits, 0) @ moves[passing])
