import math

import pytest

from batchmatch.reporting.line.words import percent


@pytest.mark.parametrize(
    ("share", "decimals", "text"),
    [
        (0.9997, 1, ">99.9%"),
        (0.9997, 2, "99.97%"),
        (0.99997, 2, ">99.99%"),
        (1 - 1e-12, 1, "100.0%"),
        (-1e-12, 1, "0.0%"),
        (math.nan, 1, "-"),
    ],
)
def test_a_line_that_makes_bad_assemblies_is_not_shown_as_perfect(share, decimals, text):
    assert percent(share, decimals) == text
