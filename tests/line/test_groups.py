from itertools import product

import numpy as np
import pytest
from scipy import integrate, stats

import batchmatch as bm
from batchmatch.grouping.pairing import suited_rows
from batchmatch.line.groups import groups_of, pairing_yields, suited_order
from batchmatch.variation.yields import Quality

NORMAL = {"distribution": {"mean": 0, "sd": 1}}


def job_of(components, formula, limits):
    return bm.Job(components, {"z": {"formula": formula, "limits": limits}})._model


def pair(job, classes=None):
    return groups_of(job, list(job.components)[:2], classes).values()


@pytest.mark.parametrize(("classes", "expected"), [(1, 0.5238), (2, 0.7123), (3, 0.7754), (4, 0.8051), (6, 0.8377)])
def test_yields_of_the_cylinder(datasets, classes, expected):
    job = bm.load(datasets / "cylinder/job.toml")._model
    assert pairing_yields(job, *pair(job, classes)).diagonal().mean() == pytest.approx(expected, abs=1e-4)


def test_a_nonlinear_yield_agrees_with_quadrature():
    x, y = {"kind": "lognormal", "mean": 2, "sd": 0.5}, {"kind": "uniform", "low": 1, "high": 3}
    job = job_of({"x": {"distribution": x}, "y": {"distribution": y}}, "x * y", [2.5, 4])
    law = job.components["x"].features[""].distribution.law()
    median = law.median()
    low_x_high_y = integrate.quad(lambda y: law.cdf(min(4 / y, median)) - law.cdf(2.5 / y), 2, 3)[0] / 0.5
    assert pairing_yields(job, *pair(job, 2))[0, 1] == pytest.approx(low_x_high_y, abs=1e-4)


def test_measured_parts_count_pair_by_pair_with_limits_inclusive_in_decimals():
    rng = np.random.default_rng(0)
    bores, shafts = rng.integers(0, 20, 40), rng.integers(0, 12, 30)
    job = job_of(
        {
            "bore": {"data": np.round(35 + bores / 1000, 3), "edges": [35.002, 35.009, 35.018]},
            "shaft": {"data": np.round(34.99 + shafts / 1000, 3), "edges": [34.99, 34.996, 35.002]},
        },
        "bore - shaft",
        [0.009, 0.016],
    )
    first, second = pair(job)
    groups = [bores[(bores >= 2) & (bores < 9)], bores[(bores >= 9) & (bores <= 18)]]
    assert first.inflow == pytest.approx([len(own) / 40 for own in groups])
    assert first.scrap == pytest.approx(np.mean((bores < 2) | (bores > 18)))
    expected = [
        [
            np.mean([9 <= b + 10 - s <= 16 for b, s in product(own, other)])
            for other in (shafts[shafts < 6], shafts[shafts >= 6])
        ]
        for own in groups
    ]
    assert pairing_yields(job, first, second) == pytest.approx(np.array(expected))


def test_counts_are_spread_evenly_and_can_be_sorted_anew():
    counted = {"counts": [10, 0, 30], "limits": [0, 3]}
    job = job_of({"a": counted, "b": counted}, "a - b", [-0.5, 0.5])
    first, second = pair(job)
    assert first.shares == pytest.approx([0.25, 0, 0.75])
    assert pairing_yields(job, first, second) == pytest.approx(np.diag([0.75, 0, 0.75]), abs=1e-4)
    halves, _ = pair(job, 2)
    assert (halves.edges[""][1], *halves.shares) == pytest.approx((2 + 1 / 3, 0.5, 0.5))


def test_limits_scrap_and_classes_share_the_rest_evenly():
    first, _ = pair(job_of({"x": NORMAL | {"limits": [-1, 2]}, "y": NORMAL}, "x - y", [-1, 1]), 3)
    assert first.scrap == pytest.approx(stats.norm.cdf(-1) + stats.norm.sf(2))
    assert first.shares == pytest.approx([1 / 3] * 3)


def test_a_gauge_sorts_by_readings_and_true_values_decide():
    noisy = NORMAL | {"gauge_sd": 0.5, "limits": [-2, 2]}
    job = job_of({"x": noisy, "y": noisy}, "x - y", [-1, 1])
    first, second = pair(job, 2)
    rng = np.random.default_rng(0)
    true = rng.standard_normal((2, 1_000_000))
    read = true + 0.5 * rng.standard_normal(true.shape)
    upper = ((read >= 0) & (read <= 2)).all(axis=0)
    assert first.scrap == pytest.approx(2 * stats.norm.sf(2 / np.hypot(1, 0.5)), abs=1e-5)
    assert pairing_yields(job, first, second)[1, 1] == pytest.approx(
        np.mean(abs(true[0] - true[1])[upper] <= 1), abs=0.004
    )


@pytest.mark.parametrize(
    ("formula", "limits", "order"),
    [
        ("x - y", [-1, 1], [0, 1, 2]),
        ("x - y", [2, 3], [0, 1, 2]),
        ("abs(x - y)", [0, 4], [0, 1, 2]),
        ("x + y", [-1, 1], [2, 1, 0]),
        ("(x + 9) * (y + 9)", [75, 87], [2, 1, 0]),
        ("(x + 9) / (y + 9)", [0.9, 1.1], [0, 1, 2]),
    ],
)
def test_classes_suit_each_other_in_the_order_that_narrows_the_result(formula, limits, order):
    job = job_of({"x": NORMAL, "y": NORMAL}, formula, limits)
    assert suited_order(job, *pair(job, 3)).tolist() == order
    assert suited_rows(Quality(job, list(pair(job, 3))))[:, 1].tolist() == order


@pytest.mark.parametrize(
    ("components", "formula", "limits", "holds"),
    [
        ({"c": NORMAL | {"quantity": 4}}, "sum(c)", [-1, 1], lambda rows: (rows.sum(axis=1) == 6).all()),
        ({"c": NORMAL | {"quantity": 4}}, "spread(c)", [0, 2], lambda rows: not np.ptp(rows, axis=1).any()),
        (dict.fromkeys("abc", NORMAL), "a + b + c", [-1, 1], lambda rows: np.ptp(rows.sum(axis=1)) == 1),
    ],
)
def test_several_parts_are_balanced_or_alike_as_the_formula_asks(components, formula, limits, holds):
    job = job_of(components, formula, limits)
    rows = suited_rows(Quality(job, list(groups_of(job, job.components, 4).values())))
    assert holds(rows)
    assert (np.arange(4) == np.sort(rows, axis=0).T).all()


def test_a_component_that_the_line_does_not_name_joins_at_random():
    job = job_of(dict.fromkeys("xyw", NORMAL), "x - y + w", [-1, 1])
    assert pairing_yields(job, *pair(job, 1))[0, 0] == pytest.approx(1 - 2 * stats.norm.sf(3**-0.5), abs=1e-3)


def test_with_nothing_counted_the_parts_come_from_the_distribution():
    empty = {**NORMAL, "edges": [-1, 0, 2], "counts": [0, 0]}
    x, _ = pair(job_of({"x": empty, "y": NORMAL}, "x - y", [-1, 1]))
    assert x.inflow == pytest.approx(np.diff(stats.norm.cdf([-1, 0, 2])))
