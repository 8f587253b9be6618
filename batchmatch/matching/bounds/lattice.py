"""The gauge's resolution, found from the readings."""

import numpy as np

from batchmatch.model.arrays import Floats
from batchmatch.model.formulas.rounding import decimals


def step_of(terms: list[Floats]) -> float | None:
    """A step of which all differences within each sorted array are whole multiples, as far as floats can tell."""
    noises = [8 * float(np.finfo(np.float64).eps * np.abs(own).max()) for own in terms]
    rises = np.concatenate([own - own[0] for own in terms])
    noise, span = np.repeat(noises, [len(own) for own in terms]), float(rises.max())
    gaps = np.diff(rises)
    gaps = gaps[gaps > 1e4 * max(noises)]
    if not len(gaps):
        return None
    steps: list[float] = []
    if (digits := decimals(np.concatenate(terms))) is not None and span * 10**digits < 1e15:
        steps.append(max(1, int(np.gcd.reduce(np.rint(rises * 10**digits).astype(np.int64)))) / 10**digits)
    # A mean or a change of unit leaves no decimals, but the closest readings are still a few steps apart.
    steps += [span / round(span * parts / float(gaps.min())) for parts in range(1, 7)]
    for step in steps:
        if step > 1e4 * max(noises) and (np.abs(np.rint(rises / step) * step - rises) <= noise).all():
            return step
    return None
