from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from scipy import stats

import batchmatch as bm
from batchmatch.grouping.sorting import group_job
from batchmatch.grouping.spacing import job_edges
from batchmatch.model.job import Component, Feature, Job
from batchmatch.model.settings.distributions import Distribution

NORMAL = Distribution(mean=0, sd=1)


def pair(x, y, formula="x - y", **keys):
    def component(given):
        return {"distribution" if isinstance(given, dict) else "data": given, **keys}

    return bm.Job({"x": component(x), "y": component(y)}, {"gap": formula})._model


def edges_of(feature, values):
    return job_edges(Job({"x": Component("x", {"": replace(feature, values=values)})}, {}))["x"][""]


def within_squares(values, groups):
    return sum(((values[groups == g] - values[groups == g].mean()) ** 2).sum() for g in np.unique(groups))


@pytest.mark.parametrize(
    ("groups", "upper"), [(4, [0.9816]), (6, [0.6589, 1.4469]), (8, [0.5005, 1.0500, 1.7479])]
)  # fmt: skip
def test_optimal_edges_of_a_normal_distribution(groups, upper):
    edges = edges_of(Feature(groups=groups, spacing="optimal", distribution=NORMAL), None)
    assert edges == pytest.approx([-np.inf, *-np.array(upper[::-1]), 0, *upper, np.inf], abs=6e-5)


@pytest.mark.parametrize(
    "keys", [{"kind": "lognormal", "mean": 1, "sd": 1}, {"kind": "skew-normal", "mean": 35, "sd": 0.002, "shape": 4}]
)
def test_each_optimal_edge_is_halfway_between_its_groups_means(keys):
    distribution = Distribution(**keys)
    edges = edges_of(Feature(groups=3, spacing="optimal", distribution=distribution), None)
    law = distribution.law()
    ends = [law.ppf(1e-12), *edges[1:-1], law.isf(1e-12)]
    grids = [np.linspace(ends[i], ends[i + 1], 400_001) for i in range(3)]
    means = np.array([np.average(grid, weights=law.pdf(grid)) for grid in grids])
    assert edges[1:-1] == pytest.approx((means[:-1] + means[1:]) / 2, abs=1e-3 * keys["sd"])


def test_a_distribution_is_cut_to_its_limits():
    edges = edges_of(Feature(groups=4, spacing="probability", distribution=NORMAL, limits=(-1, 2)), None)
    assert edges == pytest.approx(stats.truncnorm(-1, 2).ppf([0, 0.25, 0.5, 0.75, 1]), abs=1e-9)


def test_equal_widths_span_three_standard_deviations_of_an_open_tail():
    assert edges_of(Feature(groups=3, distribution=NORMAL), None) == pytest.approx([-np.inf, -1, 1, np.inf])


def test_equal_widths_are_the_decimals_that_a_person_would_write():
    edges = edges_of(Feature(groups=6, limits=(-0.3, 0.3)), np.array([0.0]))
    assert edges.tolist() == [-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3]


def test_a_distribution_outside_its_limits_is_refused():
    with pytest.raises(bm.InputError, match=r"components\.x.*no parts inside the limits"):
        job_edges(pair({"mean": 35, "sd": 0.01}, {"mean": 0, "sd": 1}, groups=3, limits=[-1, 1]))


@pytest.mark.parametrize("seed", range(5))
def test_optimal_edges_of_readings_with_ties_match_brute_force(seed):
    values = np.random.default_rng(seed).gamma(3, 2, 40).round()
    edges = edges_of(Feature(groups=4, spacing="optimal"), values)
    least = min(within_squares(values, np.digitize(values, cuts)) for cuts in combinations(np.unique(values)[1:], 3))
    assert within_squares(values, np.digitize(values, edges[1:-1])) == pytest.approx(least)


@pytest.mark.parametrize(("formula", "sign"), [("x - y", -1), ("x + y", 1)])
def test_two_shapes_are_designed_together(formula, sign):
    rng = np.random.default_rng(1)
    x, y = rng.lognormal(0, 1, 18), rng.normal(0, 3, 18)
    groups = group_job(pair(x, y, formula, groups=3, spacing="optimal"))
    assert groups["x"].counts.tolist() == groups["y"].counts[::-sign].tolist()

    def loss(cuts):
        mates = zip(np.split(np.sort(x), cuts), np.split(np.sort(y)[::-sign], cuts), strict=True)
        return sum(len(a) * np.mean(np.add.outer(a, sign * b) ** 2) for a, b in mates)

    assert loss(np.cumsum(groups["x"].counts)[:-1]) == pytest.approx(min(map(loss, combinations(range(1, 18), 2))))


def test_edges_scale_with_each_components_spread():
    edges = job_edges(pair({"mean": 0, "sd": 1}, {"mean": 5, "sd": 3}, groups=4, spacing="optimal"))
    assert edges["y"][""][1:-1] == pytest.approx(5 + 3 * np.array([-0.9816, 0, 0.9816]), abs=2e-4)


def test_many_readings_come_close_to_their_distribution():
    values = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)
    assert edges_of(Feature(groups=4, spacing="optimal"), values)[3] == pytest.approx(0.9816, abs=2e-3)


def test_more_groups_than_the_grid_takes():
    edges = edges_of(Feature(groups=70, spacing="optimal"), np.arange(700.0))
    assert np.histogram(np.arange(700), edges)[0].tolist() == [10] * 70


def test_equal_probability_splits_round_a_heavy_tie():
    values = np.array([*range(10), *[10] * 60, *range(11, 41)], dtype=float)
    edges = edges_of(Feature(groups=4, spacing="probability"), values)
    assert np.histogram(values, edges)[0].tolist() == [10, 60, 15, 15]


@pytest.mark.parametrize("spacing", ["width", "probability", "optimal"])
@pytest.mark.parametrize("values", [[1.0, 1, 2], [3.0] * 4, [5.0]])
def test_fewer_distinct_readings_than_groups(spacing, values):
    groups = group_job(pair(values, values, groups=4, spacing=spacing))["x"]
    assert len(groups.counts) == 4
    assert sorted(groups.counts[groups.counts > 0]) == sorted(np.unique(values, return_counts=True)[1])


@pytest.mark.parametrize("power", range(-12, 13, 3))
def test_equal_widths_are_the_doubles_nearest_to_the_exact_edges(power):
    rng = np.random.default_rng(power + 12)
    for _ in range(40):
        low, high = (Fraction(int(n)) * Fraction(10) ** (power - 3) for n in np.sort(rng.choice(999, 2, False) - 400))
        size, limits = int(rng.integers(1, 13)), (float(low), float(high))
        exact = [float(low + (high - low) * k / size) for k in range(size + 1)]
        assert edges_of(Feature(groups=size, limits=limits), np.array(limits[:1])).tolist() == exact
        assert edges_of(Feature(groups=size), np.array(limits)).tolist() == exact
        assert edges_of(Feature(counts=(1,) * size, limits=limits), None).tolist() == exact
        assert edges_of(Feature(groups=size, limits=limits, distribution=wide(power)), None).tolist() == exact


def wide(power):
    return Distribution(mean=0, sd=10.0**power)


@pytest.mark.parametrize("power", [-12, -1, 0, 12])
@pytest.mark.parametrize("edge", ["0.1", "-0.1", "9.9"])
def test_the_14th_digit_decides_a_readings_group(power, edge):
    middle, width = Decimal(edge).scaleb(power), Decimal("0.2").scaleb(power)
    step = Decimal(1).scaleb(middle.adjusted() - 13)
    values = [float(middle + k * step) for k in (-1, 0, 1)]
    job = pair(values, values, groups=2, limits=[float(middle - width), float(middle + width)])
    assert group_job(job)["x"].of_part.tolist() == [0, 1, 1]


@pytest.mark.parametrize("spacing", ["width", "probability", "optimal"])
def test_close_readings_lie_inside_their_own_groups(spacing):
    values = [9.0000000000001, 9.0000000000002, 9.0000000000003, 9.0000000000004]
    groups = group_job(pair(values, values, groups=4, spacing=spacing))["x"]
    assert groups.of_part.tolist() == [0, 1, 2, 3]
    assert ((groups.low[:, 0] <= values) & (values <= groups.high[:, 0])).all()


def test_a_reading_stays_on_its_edge_in_another_unit():
    part = {"data": np.arange(12_000, 12_016) / 1_000, "unit": "mm", "limits": [12, 12.015], "groups": 15}
    job = bm.Job({"x": part}, {"size": "x"}, unit="in")._model
    assert group_job(job)["x"].of_part.tolist() == [*range(15), 14]


def test_thirds_that_add_up_to_a_limit_meet_it():
    part = {"counts": [0, 5, 0], "limits": [0, 1]}
    job = bm.Job(dict.fromkeys("abc", part), {"stack": {"formula": "a + b + c", "limits": [1, 2]}})
    assert bm.plan(job).summary["in_spec"] == 5


@pytest.mark.parametrize("keys", [{"limits": [0, 0.3]}, {}])
def test_a_reading_that_arithmetic_moved_by_one_bit_stays_on_its_edge(keys):
    values = [0.0, 1 - 0.9, 1 - 0.8, 0.1 * 3]
    groups = group_job(pair(values, values, groups=3, **keys))["x"]
    assert groups.edges[""][1:-1].tolist() == [0.1, 0.2]
    assert groups.of_part.tolist() == [0, 1, 2, 2]
