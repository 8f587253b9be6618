"""The published policies, as orders of preference among the mating groups."""

import numpy as np

from batchmatch.model.arrays import Ints
from batchmatch.model.results.bernoulli_line import BernoulliLine


def preferences(line: BernoulliLine) -> Ints:
    """`orders[variant, main group]` lists the mating groups, match first. A fair coin picks the variant.

    Ju's priority rule goes on with groups 1, 2, ... Shen's takes the nearest group, either side with equal chance.
    `random` has no order.
    """
    if line.policy == "priority":
        return np.argsort(line.gaps > 0, axis=1, kind="stable")[None]
    side = np.sign(np.arange(line.groups) - line.partners[:, None])
    return np.stack([np.argsort(4 * line.gaps + lean * side, axis=1) for lean in (1, -1)])
