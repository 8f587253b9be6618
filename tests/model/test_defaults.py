"""Distributions, and the defaults for objective, target and scale."""

import tomllib
from itertools import permutations

import numpy as np
import pytest

import batchmatch as bm
from batchmatch.model.settings.distributions import Distribution
from batchmatch.model.settings.toml_text import toml_text

PARTS = {"a": [1.0, 2.0, 6.0], "b": [1.0, 3.0, 4.0, 8.0]}


@pytest.mark.parametrize("kind", ["normal", "uniform", "triangular", "skew-normal", "lognormal"])
def test_a_distribution_has_the_mean_and_sd_given_in_any_unit(kind):
    given = Distribution(kind=kind, mean=4.0, sd=0.5, shape=3.0 if kind == "skew-normal" else None)
    law = given.converted(25.4, 0.0).law()
    assert (law.mean(), law.std()) == pytest.approx((101.6, 12.7))


@pytest.mark.parametrize(
    ("keys", "objective", "target"),
    [
        ({}, "range", -1.0),
        ({"limits": [-4, 0]}, "yield", -2.0),
        ({"limits": [-4, 0], "required": True}, "range", -2.0),
        ({"limits": [-4, np.inf]}, "yield", -1.0),
        ({"limits": [-4, 0], "target": -3}, "yield", -3.0),
    ],
)
def test_objective_and_target(keys, objective, target):
    summary = bm.plan(bm.Job(PARTS, {"gap": {"formula": "a - b", **keys}})).summary
    assert (summary["objective"], summary["characteristics"]["gap"]["target"]) == (objective, target)


def test_scales_are_the_limits_width_or_the_sd_over_all_combinations():
    formulas = {"one": {"formula": "a", "limits": [0, 7]}, "two": "a - sum(b)", "three": "a * spread(b)"}
    job = bm.Job({"a": PARTS["a"], "b": {"data": PARTS["b"], "quantity": 2}}, formulas, plan={"objective": "range"})
    every = [(a, *pair) for a in PARTS["a"] for pair in permutations(PARTS["b"], 2)]
    expected = [7, np.std([a - x - y for a, x, y in every]), np.std([a * abs(x - y) for a, x, y in every])]
    assert [own["scale"] for own in bm.plan(job).summary["characteristics"].values()] == pytest.approx(expected)


def test_settings_survive_being_written_as_toml():
    settings = {
        "unit": "µm",
        "components": {"größe": {"file": 'a "b"\\c.csv', "limits": [-np.inf, 1e-9], "where": {"Line No.": "\x7f\n"}}},
        "characteristics": {"components": {"formula": "größe", "required": True}},
        "cost": {"batch": 5, "components": {"größe": {}}},
    }
    assert tomllib.loads(toml_text(settings)) == settings
