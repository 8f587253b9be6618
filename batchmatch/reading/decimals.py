"""Arithmetic on readings that gives what would have been typed: 35 + 0.009 is 35.009, to the last bit."""

import numpy as np

from batchmatch.model.arrays import Floats

_DIGITS = 15  # every decimal of this many digits survives in a float
_POWERS = np.array([float(10**power) for power in range(23)])  # the powers of ten that a float holds exactly


def nearest_decimal(results: Floats, sizes: Floats) -> Floats:
    """The results without their rounding errors: rounded to 15 digits of `sizes`, the size of the operands."""
    with np.errstate(all="ignore"):
        places = _DIGITS - 1 - np.floor(np.log10(sizes))
        usual = (places >= 0) & (places < len(_POWERS))
        scales = _POWERS[np.where(usual, places, 0).astype(np.intp)]
        rounded = np.where(usual, np.rint(results * scales) / scales, results)
    extreme = np.flatnonzero(~usual & np.isfinite(places))
    rounded[extreme] = list(map(round, results[extreme].tolist(), places[extreme].astype(int).tolist()))
    return rounded


def decimal_sum(one: Floats, other: Floats) -> Floats:
    return nearest_decimal(one + other, np.maximum(np.abs(one), np.abs(other)))
