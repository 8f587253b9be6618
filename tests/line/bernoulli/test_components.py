import numpy as np
import pytest

import batchmatch as bm
from tests.line.bernoulli.lines import flat, job

LINE = {
    "model": "bernoulli",
    "main": {"machines": [0.85], "buffers": [4], "component": "a"},
    "mating": {"machines": [0.85], "buffers": [4], "component": "b"},
    "assembly": {"machines": [0.85]},
}


def linked(formula, limits, a=(5, 3, 2), b=(2, 3, 5), **keys):
    components = {name: {"counts": counts, "limits": [0, 3]} for name, counts in (("a", a), ("b", b))}
    return bm.Job(components, {"fit": {"formula": formula, "limits": limits}}, line=LINE | keys)


def test_counts_give_the_shares_and_the_formula_the_yield():
    study = bm.evaluate_line(linked("a - b", [-1, 1]))
    assert flat(study.summary) == pytest.approx(
        flat(bm.evaluate_line(job(main=(0.5, 0.3, 0.2), mating=(0.2, 0.3, 0.5))).summary)
    )
    matched, next_to, _ = study.rates_by_gap  # parts even within groups of width 1: neighbours fit half the time
    assert study.good_rate == pytest.approx(matched + next_to / 2, abs=1e-3)
    assert study.yield_ == pytest.approx(study.good_rate / study.production_rate)


@pytest.mark.parametrize("method", ["exact", "approximate", "simulate"])
def test_a_sum_matches_the_first_group_with_the_last(method):
    keys = {"policy": "waiting", "threshold": 3, "cycles": 20_000}
    study = bm.evaluate_line(linked("a + b", [2, 4], **keys), method)
    mirrored = bm.evaluate_line(linked("a - b", [-1, 1], b=(5, 3, 2), **keys), method)
    assert (study.summary["partners"], mirrored.summary["partners"]) == ([3, 2, 1], [1, 2, 3])
    noise = 0.004 if method == "simulate" else 1e-4
    assert [*study.rates_by_gap, study.good_rate] == pytest.approx(
        [*mirrored.rates_by_gap, mirrored.good_rate], abs=noise
    )


def test_measured_parts_are_paired_one_by_one():
    rng = np.random.default_rng(0)
    a, b = rng.normal(10, 1, 60), rng.normal(9, 1, 40)
    components = {name: {"data": values, "groups": 3} for name, values in (("a", a), ("b", b))}
    own = bm.Job(components, {"fit": {"formula": "a - b", "limits": [0, 2]}}, line=LINE | {"policy": "random"})
    assert bm.evaluate_line(own).yield_ == pytest.approx(np.mean(np.abs(a[:, None] - b - 1) <= 1))


def test_the_objective_decides_what_optimal_maximises():
    for_revenue, for_good = (
        bm.evaluate_line(linked("a - b", [0, 2], b=(5, 3, 2), policy="optimal", objective=objective))
        for objective in ("revenue", "good_rate")
    )
    assert for_good.good_rate > for_revenue.good_rate + 0.01 and for_revenue.revenue > for_good.revenue + 0.01
    assert for_good.summary["bound"] == pytest.approx(for_good.good_rate, abs=1e-8)


def test_one_named_component_gives_shares_but_no_yield():
    study = bm.evaluate_line(linked("a - b", [-1, 1], main={"machines": 0.85, "buffers": 4, "shares": [0.5, 0.3, 0.2]}))
    assert study.summary["shares"]["mating"] == pytest.approx([0.2, 0.3, 0.5])
    assert study.good_rate is None


def test_rejected_parts_are_mentioned():
    components = {name: {"data": np.arange(10.0), "limits": [0, 7], "groups": 2} for name in "ab"}
    warnings = bm.evaluate_line(bm.Job(components, {"fit": "a - b"}, line=LINE)).summary["warnings"]
    assert any("20.0% of a is outside its limits" in warning for warning in warnings)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"line.main.component": "c"}, "no known component, 'c'"),
        ({"components.b.counts": [1, 1]}, "line.main has 3 groups and line.mating has 2"),
        ({"components.b.quantity": 2, "characteristics.fit.formula": "a - sum(b)"}, "quantity = 2"),
    ],
)
def test_components_that_do_not_fit_the_model(change, message):
    with pytest.raises(bm.InputError, match=message):
        bm.evaluate_line(linked("a - b", [-1, 1]).replace(change))
