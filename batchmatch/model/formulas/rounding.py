"""Where decimal numbers meet binary floating point."""

import math

import numpy as np

from batchmatch.model.arrays import Floats
from batchmatch.model.formulas.formula import Formula, Values

RELATIVE_NOISE = 2e-14  # about a hundred rounding errors: far above the arithmetic's, far below any gauge's


def noise(formula: Formula, sample: Values) -> float:
    """How far apart two results of `formula` may be and still be the same decimal number.

    It scales with the inputs and not with the result: 35.009 - 35.000 carries the rounding error of 35.
    """
    base = formula.evaluate(sample)
    size = np.abs(base)
    root = formula.nodes[-1]
    for variable in formula.variables[:64]:
        with np.errstate(all="ignore"):
            moved = formula.evaluate({**sample, variable: sample[variable] * (1 + 1e-9)})
            size = size + np.abs(moved - base) / 1e-9 * max(1.0, len(formula.variables) / 64)
    size = size[np.isfinite(size)]
    return RELATIVE_NOISE * max(float(np.quantile(size, 0.9)) if size.size else 0.0, abs(root.constant), 1e-200)


def tidy(values: Floats, tolerance: float) -> Floats:
    """Round away what lies below `tolerance`, so that 1.2999999999999545 is reported as 1.3."""
    digits = math.floor(-math.log10(tolerance))
    return (np.round(values, digits) if abs(digits) <= 22 else values) + 0.0


def significant(value: float, digits: int = 13) -> float:
    return float(f"{value:.{digits}g}")


def decimals(values: Floats, most: int = 12) -> int | None:
    """The fewest decimals that write all of the values, or None if it takes more than `most`."""
    values = values[np.isfinite(values)]
    slack = 8 * np.finfo(np.float64).eps * np.abs(values).max(initial=0.0)
    for digits in range(most + 1):
        if all((np.abs(np.round(part, digits) - part) <= slack).all() for part in (values[:64], values)):
            return digits
    return None
