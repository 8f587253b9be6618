"""The error bound of floating point, against decimal arithmetic; and decimal arithmetic, against floating point."""

from decimal import Decimal

import numpy as np
import pytest

from batchmatch.model.formulas.error_bounds import bounded, settled
from batchmatch.model.formulas.exact import decimal_of
from batchmatch.model.formulas.formula import Variable
from batchmatch.model.formulas.parsing import Shape, parse_formula

FORMULAS = [
    "(a - b) / 3 + 0.1", "a * b - b", "1 / (a - b - 0.1)", "(a - b) ** 3", "(a - b) ** -2", "a ** b", "(a - b) ** 0.5",
    "sqrt(a - b)", "exp(a - b)", "log(a - b)", "sin(a * b) + cos(a - b)", "tan(pi * (a - b))", "asin(a - b)",
    "acos(a + b)", "atan(a / b)", "atan2(a - b, b)", "max(a, b, 0.1) - min(a * b, b)", "spread(a, b, a * b)",
]  # fmt: skip
NO_LIMITS = (-np.inf, np.inf)


@pytest.mark.parametrize("width", [0, 0.1])
@pytest.mark.parametrize("text", FORMULAS)
def test_no_float_is_further_from_the_exact_result_than_its_bound(text, width):
    formula = parse_formula(text, dict.fromkeys("ab", Shape(1, [""])), "test")
    rng = np.random.default_rng(0)
    lows = (rng.integers(-8, 9, (2, 60)) / 10 + np.repeat([0, 35], 30)).round(1)
    boxes = {
        Variable(name, ""): (low, (low + width).round(1) if width else low)
        for name, low in zip("ab", lows, strict=True)
    }
    rough, exact = bounded(formula, boxes), settled(formula, boxes, NO_LIMITS, accuracy=0)
    sure = np.isfinite(rough.error)
    assert sure.any()
    for end in (0, 1):
        assert (np.abs(rough[end] - exact[end])[sure] <= rough.error[sure]).all()
    assert np.median(rough.error[sure] / np.maximum(np.abs(exact.high[sure]), 1)) < 1e-11


def test_a_float_stands_for_the_simplest_number_near_it():
    assert decimal_of(0.1 + 0.2) == Decimal("0.3")
    assert decimal_of(1000000000000.01) == Decimal("1000000000000.01")
    assert str(decimal_of(1 / 3)).startswith("0." + "3" * 100)


@pytest.mark.parametrize("digits", [0, 3, 9, 13])
def test_plain_sums_are_correctly_rounded(digits):
    formula = parse_formula("c - a + b", dict.fromkeys("abc", Shape(1, [""])), "test")
    values = np.random.default_rng(0).normal(0, 30, (3, 200)).round(digits)
    boxes = {Variable(name, ""): (own, own) for name, own in zip("abc", values, strict=True)}
    exact = [float(decimal_of(c) - decimal_of(a) + decimal_of(b)) for a, b, c in values.T.tolist()]
    assert settled(formula, boxes, NO_LIMITS, 0.0).low.tolist() == exact
