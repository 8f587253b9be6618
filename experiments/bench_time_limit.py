"""How far a plan overruns its time limit, on generated jobs that are too hard to finish within it.

python experiments/bench_time_limit.py [--quick]
"""

import argparse
from collections.abc import Callable
from functools import partial

import numpy as np

import batchmatch as bm

LIMITS = (0.5, 2.0)


def measured(components, parts, formulas, objective, limits=None, **keys):
    """Components c0, c1, ... with normal readings around 10."""
    rng = np.random.default_rng(0)
    data = {f"c{i}": {"data": rng.normal(10, 1, parts).round(6), **keys} for i in range(components)}
    return job_of(data, formulas, objective, limits)


def grouped(components, groups, formulas, objective, limits=None, most=50, **keys):
    """Components c0, c1, ... with equal totals, and groups whose widths have no common step."""
    rng = np.random.default_rng(0)
    shares = np.exp(-(np.linspace(-2, 2, groups) ** 2) / 2)
    data = {}
    for i in range(components):
        counts = rng.multinomial(most * groups, shares / shares.sum())
        half = round(rng.uniform(1, 2), 4)
        data[f"c{i}"] = {"counts": counts, "limits": [10 - half, 10 + half], **keys}
    return job_of(data, formulas, objective, limits)


def job_of(components, formulas, objective, limits):
    rules = {} if limits is None else {"limits": limits}
    characteristics = {f"y{i}": {"formula": formula, **rules} for i, formula in enumerate(formulas)}
    return bm.Job(components, characteristics, plan={"objective": objective})


def total(components):
    return "+".join(f"c{i}" for i in range(components))


CURVED = ["c0 * (c0 - c1)"]
POLE = ["c0 / (c0 - c1)"]
MANY = [f"c0 * (c0 - {1 + i / 100} * c1)" for i in range(20)]
JOBS: dict[str, tuple[Callable[[], bm.Job], tuple[str, ...]]] = {
    "2 x 1,000 parts, nonlinear, loss": (partial(measured, 2, 1_000, CURVED, "loss"), ("exact", "auto")),
    "2 x 5,000 parts, nonlinear, range": (partial(measured, 2, 5_000, CURVED, "range"), ("exact",)),
    "2 x 3,000 parts, nonlinear, yield": (partial(measured, 2, 3_000, CURVED, "yield", [2, 12]), ("exact",)),
    "2 x 20,000 parts, nonlinear, yield": (partial(measured, 2, 20_000, CURVED, "yield", [2, 3]), ("auto",)),
    "2 x 1,000 parts, a pole, deviation": (partial(measured, 2, 1_000, POLE, "deviation", [5, 50]), ("exact",)),
    "2 x 1,000 parts, 20 characteristics": (partial(measured, 2, 1_000, MANY, "loss", [-50, 50]), ("exact",)),
    "2 x 1,000,000 parts, yield": (partial(measured, 2, 1_000_000, ["c0 - c1"], "yield", [0.5, 1]), ("auto",)),
    "3 x 100 parts, loss": (partial(measured, 3, 100, [total(3)], "loss"), ("exact", "search")),
    "200 x 500 parts, range": (partial(measured, 200, 500, [total(200)], "range"), ("auto",)),
    "a pool of 100,000 in sets of 1,000": (
        partial(measured, 1, 100_000, ["sum(c0)"], "range", quantity=1_000),
        ("auto",),
    ),
    "2 x 1,000 groups, loss": (partial(grouped, 2, 1_000, CURVED, "loss"), ("exact",)),
    "3 x 100 groups, range": (partial(grouped, 3, 100, [total(3)], "range"), ("exact", "ga", "stages")),
    "5 x 1,000 groups, range": (partial(grouped, 5, 1_000, [total(5)], "range"), ("auto", "ga-window")),
    "8 x 6 groups, huge counts, loss": (partial(grouped, 8, 6, [total(8)], "loss", most=10**7), ("auto",)),
    "200 x 5 groups, range": (partial(grouped, 200, 5, [total(200)], "range"), ("auto", "ga-window")),
    "200 x 50 groups, yield": (partial(grouped, 200, 50, [total(200)], "yield", [1990, 2010]), ("auto", "random")),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="two of the jobs")
    names = list(JOBS)[:: 12 if parser.parse_args().quick else 1]
    bm.plan(measured(3, 100, [total(3)], "range"), "search", time_limit=1)  # loads the search's compiled code
    print("| generated job | method | " + " | ".join(f"seconds, limit {limit:g}" for limit in LIMITS) + " |")
    print("| --- | --- |" + " --- |" * len(LIMITS))
    worst = 0.0
    for name in names:
        make, methods = JOBS[name]
        job = make()
        for method in methods:
            seconds = [bm.plan(job, method, time_limit=limit).summary["seconds"] for limit in LIMITS]
            worst = max(worst, *(taken - limit for taken, limit in zip(seconds, LIMITS, strict=True)))
            print(f"| {name} | {method} | " + " | ".join(f"{taken:.2f}" for taken in seconds) + " |", flush=True)
    print(f"\nThe worst overrun is {worst:.2f} s.")


if __name__ == "__main__":
    main()
