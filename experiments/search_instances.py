"""The batches of bench_search.py. All are generated, bar those read from the folder of real files."""

from pathlib import Path

import numpy as np
import pandas as pd

import batchmatch as bm

DATASETS = Path(__file__).parents[1] / "datasets"
SHAPES = {
    "normal": lambda rng, n: rng.normal(0, 1, n),
    "uniform": lambda rng, n: rng.uniform(-1.7, 1.7, n),
    "skewed": lambda rng, n: rng.gamma(6, 6**-0.5, n),
    "long-tailed": lambda rng, n: rng.lognormal(0, 0.6, n),
    "two-peaked": lambda rng, n: rng.normal(0, 0.4, n) + np.where(rng.random(n) < 0.4, -1.0, 0.8),
    "rounded": lambda rng, n: np.round(rng.normal(0, 1, n) * 20) / 20,
}
# The cells of cells_sscp.csv that its owners left out of their 32 modules.
UNUSED_CELLS = [152, 202, 223, 229, 230, 232, *range(281, 286), 290, *range(301, 366)]


def stack(shape, components, count, limits=None, **plan):
    """One part of each component, added up. Their standard deviations rise from 1 to 1.3."""
    rng = np.random.default_rng([components, count])
    parts = {f"c{i}": 20 + sd * SHAPES[shape](rng, count) for i, sd in enumerate(np.linspace(1, 1.3, components))}
    if shape == "rounded":
        parts = {name: np.round(values * 20) / 20 for name, values in parts.items()}
    total = {"formula": " + ".join(parts)} | ({"limits": limits} if limits else {})
    return bm.Job(parts, {"total": total}, plan=plan)


def pack(shape, quantity, count, **plan):
    """`quantity` parts of one pool, added up."""
    cells = 50 + SHAPES[shape](np.random.default_rng([quantity, count, 1]), quantity * count)
    return bm.Job({"cell": {"data": cells, "quantity": quantity}}, {"total": "sum(cell)"}, plan=plan)


def many_sums(features, quantity, count):
    """`quantity` parts of one pool, whose unrelated features are each added up."""
    names = [f"f{i}" for i in range(features)]
    readings = 50 + np.random.default_rng([features, quantity, count]).normal(0, 1, (quantity * count, features))
    parts = {"data": pd.DataFrame(readings, columns=names), "quantity": quantity}
    parts["features"] = {name: {"column": name} for name in names}
    return bm.Job({"part": parts}, {f"total_{name}": {"formula": f"sum(part.{name})", "scale": 1} for name in names})


def piston_ring_bore(count):
    """The shuffled parts of `count` assemblies that each meet three limits, like the bundled example."""
    rng = np.random.default_rng(count)
    bore, width, depth = rng.normal(80.02, 0.006, count), rng.normal(1.5, 0.006, count), rng.normal(3.2, 0.004, count)
    pistons = {
        "diameter": bore - rng.uniform(0.038, 0.042, count),
        "groove": width + rng.uniform(0.048, 0.052, count),
        "root": bore - 2 * depth - rng.uniform(0.597, 0.603, count),
    }

    def component(columns):
        table = pd.DataFrame(columns).iloc[rng.permutation(count)].reset_index(drop=True)
        return {"data": table, "features": {name: {"column": name} for name in columns}}

    parts = {"piston": component(pistons), "ring": component({"width": width, "depth": depth})}
    fits = {
        "skirt": {"formula": "bore - piston.diameter", "limits": [0.038, 0.042]},
        "side": {"formula": "piston.groove - ring.width", "limits": [0.048, 0.052]},
        "back": {"formula": "bore - piston.root - 2 * ring.depth", "limits": [0.597, 0.603]},
    }
    return bm.Job({**parts, "bore": rng.permutation(bore)}, fits)


def solar_car(data, columns=("DCIR (Ohm)",)):
    """Modules of 9 cells in parallel, balanced in each of the resistances."""
    features = {f"r{i}": {"column": column} for i, column in enumerate(columns)}
    cells = {"file": str(data / "cells_sscp.csv"), "id": "Serial Number", "quantity": 9, "features": features}
    cells["exclude"] = [str(serial) for serial in UNUSED_CELLS]
    return bm.Job({"cell": cells}, {name: f"1 / sum(1 / cell.{name})" for name in features})


def real_pack(data, file, column, quantity):
    cells = {"file": str(data / file), "column": column, "quantity": quantity}
    return bm.Job({"cell": cells}, {"total": "sum(cell)"})


def example(name):
    return bm.load(DATASETS / name / "job.toml")
