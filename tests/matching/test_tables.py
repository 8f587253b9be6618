"""Every row of the tables of methods and objectives, against brute force."""

from fractions import Fraction
from typing import get_args

import numpy as np
import pandas as pd
import pytest

import batchmatch as bm
from batchmatch.matching.methods import METHODS, MethodName
from batchmatch.model.objectives import OBJECTIVES, objective_named
from tests.matching.enumeration import Characteristic, Part, SmallJob, Step, disjoint

ROWS = [(name, match) for name, method in METHODS.items() for match in method.solvers]


def small_job(objective, match):
    """Three components with a spare part each, in groups that are 2 wide."""
    values = np.random.default_rng(len(objective)).integers(0, 8, (3, 3)).tolist()
    parts = {name: [] for name in "abc"}
    for name, own in zip(parts, values, strict=True):
        for i, x in enumerate(own):
            label, low, high = (x // 2 + 1, x // 2 * 2, x // 2 * 2 + 2) if match == "groups" else (str(i + 1), x, x)
            parts[name].append(Part((name, i), label, Fraction(low), Fraction(high)))
    y = Characteristic("a + 2 * b - c", {}, limits=(2, 14), target=Fraction(7))
    job = bm.Job(
        {name: {"data": own, "edges": [0, 2, 4, 6, 8]} for name, own in zip(parts, values, strict=True)},
        {"y": {"formula": y.formula, "limits": y.limits, "target": 7}},
        plan={"objective": objective, "match": match, "assemblies": 2, "ga": {"patience": 3}},
    )
    return job, SmallJob(parts, dict.fromkeys(parts, (1, 1)), {"y": y}, objective, wanted=2)


@pytest.mark.parametrize("objective", [name for name in OBJECTIVES if name != "expected-yield"])  # that is in gauge/
@pytest.mark.parametrize(("method", "match"), ROWS)
def test_no_plan_and_no_bound_passes_the_optimum(method, match, objective):
    job, small = small_job(objective, match)
    start = next(disjoint(small.assemblies, 2))
    table = pd.DataFrame([[own[0].name for own in row] for row in start], columns=list("abc"))
    given = {"start": table} if objective == "fewest-moves" and match == "parts" else {}
    row = METHODS[method]
    if (row.range_only and objective != "range") or (objective == "fewest-moves" and not (given and row.gives_bound)):
        with pytest.raises(bm.InputError, match=r"Use --method exact|fewest-moves"):
            bm.plan(job, method, **given)
        return
    plan, step = bm.plan(job, method, **given), Step(objective, {"y": 1})
    [best] = small.best_values([step], start)
    assert step.sign * plan.bound <= step.sign * best <= step.sign * plan.value
    assert plan.status == "optimal" or method not in ("auto", "exact")


def test_the_literal_lists_the_methods():
    assert get_args(MethodName) == tuple(METHODS)


def test_each_objective_is_in_the_file_of_its_name():
    assert tuple(objective_named(name).name for name in OBJECTIVES) == OBJECTIVES


def test_an_unknown_name_fails():
    job = bm.Job({"a": [1.0, 2.0]}, {"y": "a"})
    with pytest.raises(bm.InputError, match="Did you mean 'exact'"):
        bm.plan(job, "exakt")
    with pytest.raises(bm.InputError, match="Did you mean 'range'"):
        objective_named("ranges")
