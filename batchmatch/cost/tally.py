"""Running means and variances, so that memory does not grow with the replications."""

from typing import NamedTuple

import numpy as np

from batchmatch.model.arrays import Floats


class Tally(NamedTuple):
    size: int
    means: Floats
    squares: Floats  # summed squared distances from the means

    @staticmethod
    def of(samples: Floats) -> "Tally":
        """Over the last axis. Taking the first sample out keeps a constant exact."""
        shifted = samples - samples[..., :1]
        means = shifted.mean(axis=-1)
        return Tally(samples.shape[-1], samples[..., 0] + means, ((shifted - means[..., None]) ** 2).sum(axis=-1))

    def joined(self, other: "Tally") -> "Tally":
        size, step = self.size + other.size, other.means - self.means
        squares = self.squares + other.squares + step**2 * (self.size * other.size / size)
        return Tally(size, self.means + step * (other.size / size), squares)

    def variances(self) -> Floats:
        """Of the means."""
        return self.squares / (self.size * (self.size - 1)) if self.size > 1 else np.full_like(self.means, np.inf)
