"""Each way to the long run, against a closed form."""

import numpy as np
import pytest
from scipy import sparse

from batchmatch.line.markov import multigrid
from batchmatch.line.markov.stationary import long_run, long_run_on_grid
from batchmatch.model.control import Control

SIZE = 60
GRID = np.arange(SIZE)[:, None]


def walk(up, down):
    """A walk between two walls, with a row for each state that it moves from."""
    moves = sparse.diags_array([up * np.ones(SIZE - 1), down * np.ones(SIZE - 1)], offsets=[1, -1])
    return sparse.csr_array(moves + sparse.diags_array(1 - moves.sum(axis=1)))


@pytest.mark.parametrize(("most_direct", "grid"), [(SIZE, None), (0, None), (0, GRID)])
def test_a_walk_is_geometric_by_lu_krylov_and_multigrid(most_direct, grid, monkeypatch):
    monkeypatch.setattr(multigrid, "DIRECT", 10)
    shares, converged = long_run([walk(0.3, 0.33).T, walk(0.1, 0.11).T], Control(), most_direct, grid)
    expected = (1 / 1.1) ** np.arange(SIZE)
    assert converged and shares == pytest.approx(expected / expected.sum(), abs=1e-9)


def test_a_gambler_with_one_coin_wins_all_with_the_chance_of_one_in_all():
    moves = walk(0.4, 0.4).toarray()
    moves[[0, -1]] = np.eye(SIZE)[[0, -1]]
    order = [1, 0, *range(2, SIZE)]  # the chain starts in its first state
    shares, imbalance = long_run_on_grid(sparse.csr_array(moves[order][:, order]), GRID[order], Control())
    assert (shares[1], shares[-1], imbalance) == pytest.approx((1 - 1 / (SIZE - 1), 1 / (SIZE - 1), 0))
