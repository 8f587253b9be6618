"""Fixed samples. They describe a job and not a run of it, so they are the same for every seed."""

import math
from functools import cache, lru_cache

import numpy as np

from batchmatch.model.arrays import Floats, Ints


def fixed_rng() -> np.random.Generator:
    return np.random.default_rng(0)


def even_shares(size: int) -> Floats:
    """The middles of `size` equal steps from 0 to 1."""
    return (np.arange(size) + 0.5) / size


@lru_cache(4)
def even_points(dimensions: int, most: int) -> Floats:
    """[point, dimension]: a scrambled Sobol set in the unit cube, of at most `most` points."""
    from scipy.stats import qmc

    return np.asarray(qmc.Sobol(dimensions, seed=0).random_base2(int(math.log2(most))))


@cache
def even_ranks(dimensions: int, size: int) -> Ints:
    """[point, dimension]: a shifted Sobol net, which has each rank once and pairs them more evenly than chance."""
    from scipy.stats import qmc

    net = (qmc.Sobol(dimensions, scramble=False).random(size) * size).astype(np.int64)
    return np.asarray(net ^ fixed_rng().integers(size, size=dimensions))
