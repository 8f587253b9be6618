import math

import pytest

import batchmatch as bm
from batchmatch.model.formulas.stacks import root_sum_square, tolerances, variance_shares, worst_case
from batchmatch.model.setup import problem_of


def setup(formula):
    parts = {"a": {"data": [9.0, 11], "limits": [7, 13]}, "b": {"data": [1.0, 3, 1, 3], "quantity": 4}}
    job = bm.Job(parts, {"c": formula})._model
    stocks = problem_of(job, {}).stocks
    return job.characteristics["c"].formula, tolerances(job, stocks), stocks


def test_a_sum_with_a_pool():
    formula, spans, stocks = setup("a - 2 * sum(b)")
    assert worst_case(formula, spans) == pytest.approx((7 - 24, 13 - 8))
    assert root_sum_square(formula, spans) == pytest.approx((-6 - 5, -6 + 5))  # 3² + 4 · 2² = 5²
    assert list(variance_shares(formula, stocks).items()) == [(("b", ""), 16 / 17), (("a", ""), 1 / 17)]


def test_a_product_is_taken_to_first_order():
    formula, spans, _ = setup("a * sum(b)")
    half = math.sqrt((3 * 8) ** 2 + 4 * 10**2)
    assert root_sum_square(formula, spans) == pytest.approx((80 - half, 80 + half))


def test_what_has_no_stack():
    assert root_sum_square(*setup("a + spread(b)")[:2]) is None
    assert worst_case(*setup("sum(b) / (a - 8)")[:2]) is None
