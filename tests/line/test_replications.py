import math

import numpy as np
import pytest
from scipy import stats

import batchmatch as bm
from batchmatch.line.replications import estimate, generators, summarize
from batchmatch.workers import threads


def test_the_interval_is_students():
    values = [0.3, 0.5, 0.4, 0.9]
    assert estimate(values) == (pytest.approx(0.525), pytest.approx(stats.ttest_1samp(values, 0).confidence_interval()))


def test_a_replication_with_no_value_is_left_out():
    assert estimate([1, math.nan, 3]) == estimate([1, 3])
    assert np.isnan(estimate([1, math.nan])[1]).all()


def test_figures_keep_their_nesting():
    means, intervals = summarize([{"a": {"b": [1, 2], "c": []}}, {"a": {"b": [1, 4], "c": []}}])
    assert means == {"a": {"b": [1, 3], "c": []}}
    assert intervals["a"]["b"][0] == [1, 1]


def test_more_replications_keep_the_first_streams():
    few, many = ([stream.random() for stream in generators(7, count)] for count in (2, 5))
    assert few == many[:2] and len(set(many)) == 5


@pytest.mark.parametrize("example", ["cylinder", "shen"])
def test_threads_change_no_figure(datasets, monkeypatch, example):
    job = bm.load(datasets / example / "job.toml", {"line.cycles": 5_000})
    alone = bm.evaluate_line(job, "simulate").summary
    monkeypatch.setattr("batchmatch.line.replications.threads", lambda _: threads(3))
    assert bm.evaluate_line(job, "simulate").summary | {"seconds": 0} == alone | {"seconds": 0}
