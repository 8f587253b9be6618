"""A short run of the generated jobs. experiments/random_jobs.py runs 10,000."""

import pytest

from tests.matching.judging import judge


@pytest.mark.parametrize("first", range(0, 150, 25))
def test_the_product_agrees_with_enumeration(first, tmp_path):
    statuses = [judge(seed, tmp_path) for seed in range(first, first + 25)]
    assert statuses.count("optimal") > 12
