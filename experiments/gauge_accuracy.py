"""The forecast and expected-yield on generated batches whose true values are known."""

import argparse

import numpy as np
from scipy.optimize import linear_sum_assignment

import batchmatch as bm
from batchmatch.matching.methods import METHODS, TRIAL
from batchmatch.matching.pipeline import Planning
from batchmatch.model.control import Control
from batchmatch.reporting.plan.tables import plan_table

SHAPES = {  # each has a mean of 0 and a standard deviation of about 3
    "normal": lambda rng, size: rng.normal(0, 3, size),
    "skewed": lambda rng, size: (rng.gamma(2, 1, size) - 2) * 3 / 2**0.5,
    "two-peaked": lambda rng, size: rng.normal(0, 1, size) + rng.choice([-2.8, 2.8], size),
}
ASSEMBLIES = {  # each component's quantity, the formula, and each component's sign in it
    "2 components": ({"a": 1, "b": 1}, "a - b", {"a": 1, "b": -1}),
    "3 components": ({"a": 1, "b": 1, "c": 1}, "a + b - c", {"a": 1, "b": 1, "c": -1}),
    "4 components": (dict.fromkeys("abcd", 1), "a + b - c - d", {"a": 1, "b": 1, "c": -1, "d": -1}),
    "a pool of 4": ({"a": 4}, "sum(a)", {"a": 1}),
}
GAUGE_SD, LIMIT, OFF_CENTRE = 0.5, 2.5, 2.0
BANDS = [(0.0, 0.6), (0.6, 0.85), (0.85, 0.95), (0.95, 1.01)]
EXPECTED = {"plan.objective": "expected-yield"}


def batch(assembly, shape, size, seed):
    """The job, and the true values."""
    (quantities, formula, _), rng = ASSEMBLIES[assembly], np.random.default_rng(seed)
    true = {name: SHAPES[shape](rng, size * q) + (name == "a") * OFF_CENTRE / q for name, q in quantities.items()}
    components = {
        name: {"data": own + rng.normal(0, GAUGE_SD, len(own)), "quantity": quantities[name], "gauge_sd": GAUGE_SD}
        for name, own in true.items()
    }
    return bm.Job(components, {"y": {"formula": formula, "limits": [-LIMIT, LIMIT]}}), true


def truly_good(table, assembly, true):
    signs = ASSEMBLIES[assembly][2]
    places = [(column, column[0]) for column in table if column.split("_")[0] in true]
    return np.abs(sum(signs[name] * true[name][table[column].astype(int) - 1] for column, name in places)) <= LIMIT


def quick_plan(job, method, seed):
    """The rows of plan.csv, with no time spent on a search or a bound."""
    planning = Planning(job._model, "parts")
    return plan_table(planning.check(planning.solve(method, seed, Control(), effort=0.001, value_only=True)))


def header(*titles):
    print(f"\n| {' | '.join(titles)} |\n| --- | --- |" + " ---: |" * (len(titles) - 2))


def calibration(size, seeds):
    print("Mean chance given, and share truly good, of the assemblies in each band of chances:")
    header("assembly", "batch", "below 0.6", "0.6 to 0.85", "0.85 to 0.95", "above 0.95", "good: expected, true")
    for assembly in ASSEMBLIES:
        for shape in SHAPES:
            chances, good = [], []
            for seed in range(seeds):
                job, true = batch(assembly, shape, size, seed)
                # Random assembly has every chance from 0 to 1, and `yield` picks the readings that look best.
                unselected = quick_plan(job.replace({"plan.objective": "range"}), METHODS["random"], seed)
                for table in (unselected, quick_plan(job, TRIAL, seed)):
                    chances.append(table["chance"].to_numpy())
                    good.append(truly_good(table, assembly, true))
            chances, good = np.concatenate(chances), np.concatenate(good)
            bands = [(chances >= low) & (chances < high) for low, high in BANDS]
            cells = [f"{chances[own].mean():.3f}, {good[own].mean():.3f}" if own.sum() >= 50 else "" for own in bands]
            print(f"| {assembly} | {shape} | {' | '.join(cells)} | {chances.sum():,.0f}, {good.sum():,} |", flush=True)


def outcome(plan, assembly, true):
    good, expected = truly_good(plan.assemblies, assembly, true), plan.summary["expected"]
    return f"{good.sum():,} and {(~good).sum():,} ({expected['in_spec']:,.0f} and {expected['out_of_spec']:,.0f})"


def pairs(size):
    print(f"\n{size:,} pairs. Truly good and truly bad assemblies, with the forecast in brackets:")
    header("batch", "status", "`yield`", "`expected-yield`", "its value", "dense assignment")
    for shape in SHAPES:
        job, true = batch("2 components", shape, size, 0)
        chances = Planning(job._model, "parts").checker.chances.of(np.indices((size, size)).reshape(2, -1).T)
        gains = np.maximum(2 * chances - 1, 0).reshape(size, size)
        dense, plan = gains[linear_sum_assignment(gains, maximize=True)].sum(), bm.plan(job.replace(EXPECTED))
        plans = " | ".join(outcome(own, "2 components", true) for own in (bm.plan(job), plan))
        print(f"| {shape} | {plan.status} | {plans} | {plan.value:,.4f} | {dense:,.4f} |", flush=True)


def guard_bands(size, cases, bands):
    print(f"\n{size:,} assemblies. Expected good less expected bad, beside `yield` in the best of {len(bands)} bands:")
    header("assembly", "batch", "best band", "its value", "`expected-yield`", "bound", "truly good and bad")
    for assembly, shapes in cases.items():
        for shape in shapes:
            job, true = batch(assembly, shape, size, 0)
            wanted, exact = job.replace(EXPECTED), {f"components.{name}.gauge_sd": 0 for name in true}
            values = {}
            for band in bands:
                guarded = bm.plan(
                    job.replace(exact | {"characteristics.y.limits": [band - LIMIT, LIMIT - band]}), "search"
                )
                values[band] = 2 * bm.check(job, guarded).summary["expected"]["in_spec"] - len(guarded.assemblies)
            best, plan = max(values, key=values.get), bm.plan(wanted)
            figures = f"{values[best]:.2f} | {plan.value:.2f} | {plan.bound:.2f} | {outcome(plan, assembly, true)}"
            print(f"| {assembly} | {shape} | {best:g} | {figures} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--only", choices=["calibration", "pairs", "bands"])
    options = parser.parse_args()
    if options.only in (None, "calibration"):
        calibration(*(200, 1) if options.quick else (2_000, 3))
    if options.only in (None, "pairs"):
        pairs(100 if options.quick else 1_500)
    if options.only in (None, "bands"):
        cases = {"3 components": list(SHAPES), "4 components": ["normal"], "a pool of 4": ["skewed"]}
        guard_bands(
            *(8, {"3 components": ["normal"]}, [1.0]) if options.quick else (150, cases, np.arange(1.25, 2.3, 0.25))
        )


if __name__ == "__main__":
    main()
