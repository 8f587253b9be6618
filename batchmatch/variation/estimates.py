"""Means over independent replications, and their 95% intervals."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from batchmatch.model.arrays import Floats


def student_margin(variance: ArrayLike, replications: ArrayLike) -> Floats:
    """Half the width of the interval of a mean that has this variance. It is nan for fewer than two replications."""
    return np.asarray(stdtrit(np.subtract(replications, 1), 0.975) * np.sqrt(variance))


class RunningMeans(NamedTuple):
    """With their variances, in memory that does not grow with the replications."""

    size: int
    means: Floats
    squares: Floats  # summed squared distances from the means

    @staticmethod
    def of(samples: Floats) -> "RunningMeans":
        """Over the last axis. Taking the first sample out keeps a constant exact."""
        shifted = samples - samples[..., :1]
        means = shifted.mean(axis=-1)
        return RunningMeans(
            samples.shape[-1], samples[..., 0] + means, ((shifted - means[..., None]) ** 2).sum(axis=-1)
        )

    def joined(self, other: "RunningMeans") -> "RunningMeans":
        size, step = self.size + other.size, other.means - self.means
        squares = self.squares + other.squares + step**2 * (self.size * other.size / size)
        return RunningMeans(size, self.means + step * (other.size / size), squares)

    def variances(self) -> Floats:
        """Of the means."""
        return self.squares / (self.size * (self.size - 1)) if self.size > 1 else np.full_like(self.means, np.inf)
