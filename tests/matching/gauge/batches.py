"""Generated batches whose true values are known."""

import numpy as np
import pandas as pd

import batchmatch as bm
from batchmatch.matching.pipeline import Planning

SHAPES = {  # each has a mean of 0 and a standard deviation of about 3
    "normal": lambda rng, size: rng.normal(0, 3, size),
    "skewed": lambda rng, size: (rng.gamma(2, 1, size) - 2) * 3 / 2**0.5,
    "two-peaked": lambda rng, size: rng.normal(0, 1, size) + rng.choice([-2.8, 2.8], size),
}


def gauged_job(sizes, characteristics, plan=None, shape="normal", gauge_sd=0.5, seed=0, means=None, keys=None):
    """The job, and each component's true values. `means` and `keys` are by component. Ids count from 1."""
    rng, true, components = np.random.default_rng(seed), {}, {}
    for name, size in sizes.items():
        true[name] = (means or {}).get(name, 0) + SHAPES[shape](rng, size)
        own = {"gauge_sd": gauge_sd} | (keys or {}).get(name, {})
        components[name] = {"data": true[name] + rng.normal(0, own["gauge_sd"], size), **own}
    return bm.Job(components, characteristics, plan=plan or {}), true


def limited(formula, low=-2.5, high=2.5, **keys):
    return {"y": {"formula": formula, "limits": [low, high], **keys}}


def true_parts(table, true):
    """The true values in each of the plan's columns."""
    columns = [column for column in table if column.split("_")[0] in true]
    return {column: true[column.split("_")[0]][table[column].astype(int) - 1] for column in columns}


def in_file_order(columns, size):
    """A plan that takes the parts as they come."""
    taken = {}
    table = {}
    for column in columns:
        first = taken.get(name := column.split("_")[0], 0)
        table[column], taken[name] = np.arange(first + 1, first + size + 1).astype(str), first + size
    return pd.DataFrame(table)


def chances_of(job, match="parts"):
    return Planning(job._model, match).checker.chances
