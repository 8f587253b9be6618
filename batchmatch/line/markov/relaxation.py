"""The compiled inner loop of the multigrid solver. It is apart, so that a small chain does not load numba."""

import numpy as np
from numpy.typing import NDArray

from batchmatch.compiling import compiled
from batchmatch.model.arrays import Floats

Indices = NDArray[np.uint32]


@compiled
def relax(starts: Indices, columns: Indices, values: Floats, scale: Floats, b: Floats, x: Floats, back: bool) -> None:
    """One Gauss-Seidel sweep over a CSR matrix, in place. `scale` is one over its diagonal."""
    size = len(b)
    for step in range(size):
        row = size - 1 - step if back else step
        rest = b[row]
        for entry in range(starts[row], starts[row + 1]):
            rest -= values[entry] * x[columns[entry]]
        x[row] += rest * scale[row]
