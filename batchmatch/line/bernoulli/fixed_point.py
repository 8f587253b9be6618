"""Fixed points of slow recursions, by Anderson's acceleration.

scipy.optimize.anderson does not keep the point inside (0, 1]. With its line search it fails on some ordinary lines.
Without that it converges as often as this does, and as quickly on small lines, but it takes 1.7 times as long over a
set that includes long lines and large buffers.
"""

from collections.abc import Callable

import numpy as np

from batchmatch.model.arrays import Floats

_MEMORY = 5
_PATIENCE = 12  # rounds with no new best before the plain recursion takes over for a while


def fixed_point(
    step: Callable[[Floats], Floats], start: Floats, tolerance: float, rounds: int
) -> tuple[Floats, int, float]:
    """The point in (0, 1] that `step` moves least, the rounds taken, and how far `step` still moves it."""
    point, best, least, stalled, plain = start, start, np.inf, 0, 0
    images: list[Floats] = []
    changes: list[Floats] = []
    for done in range(1, rounds + 1):
        image = step(point)
        change = float(np.abs(image - point).max())
        stalled += 1
        if change < least:
            best, least, stalled = point, change, 0
        if least < tolerance:
            return best, done, least
        images, changes = [*images[-_MEMORY:], image], [*changes[-_MEMORY:], image - point]
        if stalled >= _PATIENCE:
            images, changes, stalled, plain = [], [], -_PATIENCE, _PATIENCE
        if plain:
            point, plain = (point + image) / 2, plain - 1
        elif len(images) > 1:
            mix = np.linalg.lstsq(np.diff(changes, axis=0).T, changes[-1], rcond=1e-10)[0]
            point = np.clip(image - mix @ np.diff(images, axis=0), image / 2, np.minimum(2 * image, 1))
        else:
            point = image
    return best, rounds, least
