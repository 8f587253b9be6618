"""Each kind of process gives the same groups by drawing, by its nodes and in closed form."""

import numpy as np
import pandas as pd
import pytest

import batchmatch as bm
from batchmatch.variation.edges import group_of_parts
from batchmatch.variation.sources import process_of

ROWS = pd.DataFrame(np.random.default_rng(0).normal(10, 1, (200, 2)).round(1), columns=["a", "b"])
SKEWED = {"distribution": {"kind": "skew-normal", "mean": 10, "sd": 1, "shape": 3}}
FEATURES = {
    "normal": ({}, {"a": {"distribution": {"mean": 10, "sd": 1}}}),
    "counts": ({}, {"a": {"counts": [3, 0, 20, 9], "limits": [7, 13]}}),
    "two distributions": ({}, {"a": SKEWED, "b": {"distribution": {"kind": "uniform", "low": 8, "high": 13}}}),
    "measured rows": ({"data": ROWS}, {"a": {"column": "a"}, "b": {"column": "b"}}),
}


def process_and_edges(case, gauge_sd):
    keys, features = FEATURES[case]
    component = keys | {"features": {name: own | {"gauge_sd": gauge_sd} for name, own in features.items()}}
    return process_of(bm.Job({"x": component}, {})._model, "x"), [np.array([8, 10.3, 11, 12])] * len(features)


@pytest.mark.parametrize("case", FEATURES)
@pytest.mark.parametrize(("gauge_sd", "shift"), [(0, 0), (0.3, 0), (0.3, 0.4)])
def test_sorted_parts_agree_with_drawn_ones(case, gauge_sd, shift):
    (process, edges), rng = process_and_edges(case, gauge_sd), np.random.default_rng(1)
    truth = process.draw(rng, (200_000,)) + shift
    landed = group_of_parts(process.read(truth, rng), edges)
    for group, parts in enumerate(process.sort(edges, [shift] * len(edges))):
        assert parts.weights.sum() == pytest.approx(np.mean(landed == group), abs=0.004)
        assert np.average(parts.values, 0, parts.weights) == pytest.approx(truth[landed == group].mean(0), abs=0.03)


@pytest.mark.parametrize("case", FEATURES)
def test_the_closed_form_agrees_with_the_sorted_parts(case):
    process, edges = process_and_edges(case, 0)
    contents = process.contents(edges)
    for group, (values, weights) in enumerate(process.sort(edges, [0.0] * len(edges))):
        mean = np.average(values, 0, weights)
        assert contents.shares[group] == pytest.approx(weights.sum(), abs=1e-6)
        assert contents.mean[group] == pytest.approx(mean, abs=1e-3)
        assert contents.variance[group] == pytest.approx(np.average((values - mean) ** 2, 0, weights), abs=1e-3)
        inside = contents.quantile(np.full(9, group), np.random.default_rng(0).random((9, len(edges))))
        assert (group_of_parts(inside, edges) == group).all()
