"""Where decimal numbers meet binary floating point."""

import numpy as np

from batchmatch.model.arrays import Floats

EPSILON = float(np.finfo(np.float64).eps)
READING_ERROR = 2.5 * EPSILON  # relative: how far a float may be from the decimal that it stands for
_EXACT_POWERS = 22  # of ten, as floats


def tidy(values: Floats, error: Floats | float) -> Floats:
    """Round away the digits that the rounding error may have spoilt, so that 1.2999999999999545 is reported as 1.3."""
    with np.errstate(all="ignore"):
        digits = np.floor(-np.log10(2 * np.asarray(error)))
        usual = (digits >= 0) & (digits <= _EXACT_POWERS)
        scale = (10.0 ** np.arange(_EXACT_POWERS + 1))[np.where(usual, digits, 0).astype(np.int64)]
        found = np.where(usual, np.rint(values * scale) / scale, values)
    rare = np.broadcast_to(~usual & np.isfinite(digits), found.shape)
    if rare.any():
        pairs = zip(found[rare].tolist(), np.broadcast_to(digits, found.shape)[rare].tolist(), strict=True)
        found[rare] = [round(value, int(places)) for value, places in pairs]
    return found + 0.0


def significant(value: float, digits: int = 13) -> float:
    return float(f"{value:.{digits}g}")


def decimals(values: Floats, most: int = 12) -> int | None:
    """The fewest decimals that write all of the values, or None if it takes more than `most`."""
    values = values[np.isfinite(values)]
    slack = 8 * EPSILON * np.abs(values).max(initial=0.0)
    for digits in range(most + 1):
        if all((np.abs(np.round(part, digits) - part) <= slack).all() for part in (values[:64], values)):
            return digits
    return None
