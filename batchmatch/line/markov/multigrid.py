"""Large linear systems of a Markov chain whose states lie on a grid.

Buffer levels wander slowly, so plain iteration needs thousands of sweeps, and a sparse LU in four dimensions fills the
memory. Merging neighbouring states into ever coarser chains moves probability a long way in one step.

PyAMG's hierarchies do not know the grid. On these chains the best of them (plain aggregation) takes 1.4 to 1.7 times as
long as this one, and its smoothed aggregation, Ruge-Stuben and AIR solvers from 4 to 80 times.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from batchmatch.line.interrupts import stop_if_asked
from batchmatch.model.arrays import Floats, Ints
from batchmatch.model.control import Control

DIRECT = 2500  # states that an LU takes at once
SHIFT = 1e-11  # added to the diagonal: a chain's own matrix is singular
_RESTART = 30
_STRETCH = 1.4  # a correction that is flat within each cell falls short


class RoughSolver:
    """Solves `(matrix + shift) x = b` roughly. Callers refine against the matrix itself, which removes the shift.

    `coordinates` has a row of grid coordinates for each state.
    """

    def __init__(self, matrix: Any, coordinates: Ints, control: Control, shift: float = SHIFT) -> None:
        self._control = control
        self._matrix = sparse.csr_array(matrix + shift * sparse.eye_array(matrix.shape[0]))
        self._guess = _hierarchy(self._matrix, coordinates, control)

    def solve(self, b: Floats, tolerance: float) -> Floats:
        if len(b) <= DIRECT:
            return self._guess(b)

        def step(y: Floats) -> Floats:
            stop_if_asked(self._control)
            return np.asarray(self._matrix @ self._guess(y))

        operator = linalg.LinearOperator(self._matrix.shape, step, dtype=float)
        y, _ = linalg.gmres(operator, b, rtol=tolerance, restart=_RESTART, maxiter=1)
        return self._guess(y)

    def miss(self, b: Floats, x: Floats) -> float:
        """What is left of `b`, as a share of it."""
        return float(np.linalg.norm(b - self._matrix @ x) / np.linalg.norm(b))


def _hierarchy(matrix: Any, coordinates: Ints, control: Control) -> Callable[[Floats], Floats]:
    """An approximate inverse: a Gauss-Seidel sweep each way around a correction from the coarser chain."""
    size = matrix.shape[0]
    if size <= DIRECT:
        solve: Callable[[Floats], Floats] = linalg.splu(sparse.csc_array(matrix)).solve
        return solve
    from batchmatch.compiling import announce_compilation
    from batchmatch.line.markov.relaxation import relax

    announce_compilation(relax, "the solver for large chains", control)
    cell, cells = _merge(coordinates)
    spread = sparse.csr_array((np.ones(size), cell.astype(np.int32), np.arange(size + 1, dtype=np.int32)))
    gather = spread.T
    coarse = sparse.csr_array(gather @ (matrix @ spread))
    inner = _hierarchy(coarse, cells, control)
    twice = len(cells) > DIRECT and 3 * len(cells) < size
    # Unsigned indices spare the kernel its test for negative ones.
    arrays = (matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data, 1 / matrix.diagonal())

    def guess(b: Floats) -> Floats:
        x = np.zeros(size)
        relax(*arrays, b, x, False)
        rest = gather @ (b - matrix @ x)
        correction = inner(rest)
        if twice:
            correction += inner(rest - coarse @ correction)
        x += _STRETCH * correction[cell]
        relax(*arrays, b, x, True)
        return x

    return guess


def _merge(coordinates: Ints) -> tuple[Ints, Ints]:
    """Each state's cell in a grid of twice the spacing, and the cells' coordinates."""
    halved = coordinates // 2
    key = np.zeros(len(halved), dtype=np.int64)
    for column in halved.T:
        if key.max() > 2**40:
            key = np.unique(key, return_inverse=True)[1]
        key = key * (int(column.max()) + 1) + column
    _, first, cell = np.unique(key, return_index=True, return_inverse=True)
    return cell, halved[first]
