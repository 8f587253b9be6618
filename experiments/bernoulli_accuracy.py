"""The accuracy of the approximation on the parameter ranges of Ju and Li, and of Shen and Li."""

import argparse
import itertools
import sys

import numpy as np
from bernoulli_lines import line_job, print_table

import batchmatch as bm
from batchmatch.line.bernoulli.serial import empty_chance

FIGURES = ("production_rate", "match_degree", "revenue")


def reliabilities(rng):
    return [*rng.uniform(0.5, 0.99, 2), rng.uniform(0.8, 0.99)]


def ju_as_printed(main, mating, up, places, q, g):
    """The match degree by Ju and Li's Procedure 1 and equation 17."""
    no_main = no_mating = 0.0
    for _ in range(2000):
        no_main = empty_chance(main, up * (1 - no_mating), places[0])
        no_mating = empty_chance(mating, up * (1 - no_main), places[1])
    size = places[1] + 1
    held = np.tile(np.eye(size)[0], (2, 1))
    for _ in range(2000):
        before = held.copy()
        for own, other in ((0, 1), (1, 0)):
            feed, take = mating * g[own], up * (1 - no_main) * (q[own] + q[other] * held[other, 0])
            weights = (feed * (1 - take) / (take * (1 - feed))) ** np.arange(size) / (1 - take)
            weights[0] = 1
            given = np.tril(np.tile(weights, (size, 1)))[::-1]  # row i: with i places taken by the other group
            held[own] = held[other] @ (given / given.sum(axis=1, keepdims=True))
        if np.abs(held - before).max() < 1e-9:
            break
    return np.dot(q, 1 - held[:, 0]) / (1 - no_mating)


def ju_study(rng, lines):
    errors = []
    for _ in range(lines):
        chances, places = reliabilities(rng), rng.integers(3, 14, 2)
        q, g = ([first, 1 - first] for first in rng.uniform(0.5, 0.8, 2))
        job = line_job((1, 1, 1), chances, (*places, 1), q, g, "priority")
        exact, ours = (bm.evaluate_line(job, method).summary for method in ("exact", "approximate"))
        held = np.subtract(ours["wip_by_group"]["mating"], exact["wip_by_group"]["mating"]) / places[1]
        printed = ju_as_printed(*chances, places, q, g) / exact["match_degree"]
        ratios = (ours["match_degree"] / exact["match_degree"], ours["rates_by_gap"][0] / exact["rates_by_gap"][0])
        errors.append([*np.subtract(ratios, 1), *held, printed - 1, not ours["converged"]])
    return np.abs(errors)


def shen_shares(rng, groups):
    first = [rng.uniform(0.5, 0.7), rng.uniform(0.15, 0.25)]
    return [*first, *(1 - sum(first)) * rng.dirichlet(np.ones(groups - 2))]


def shen_study(rng, repeats, long):
    errors = []
    cases = itertools.product(range(repeats), (False, True), ((3, 16), (16, 31)), (0, 0.5, 1))
    for _, many, sizes, waits in cases:
        groups, places = rng.integers(4, 7) if many else 3, rng.integers(*sizes, 3)
        machines = [rng.choice(own) for own in ((2, 3, 4, 5), (2, 3, 4, 6, 8), (2, 4, 5))] if long else (1, 1, 1)
        shares = shen_shares(rng, groups), shen_shares(rng, groups)
        keys = {"threshold": max(int(waits * places[1]), 1), "cycles": 80_000, "warmup": 10_000}
        job = line_job(machines, reliabilities(rng), places, *shares, **keys)
        simulated, ours = (bm.evaluate_line(job, method).summary for method in ("simulate", "approximate"))
        errors.append([*(ours[name] / simulated[name] - 1 for name in FIGURES), not ours["converged"]])
    return np.abs(errors)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    quick = parser.parse_args().quick
    rng = np.random.default_rng(0)
    ju_names = (
        ("match degree", "2.36%"),
        ("rate of matched assemblies", "2.37%"),
        ("group 1 in the mating buffer", "6.35%"),
        ("group 2 in the mating buffer", "5.34%"),
        ("match degree, Procedure 1 as printed", "2.36%"),
    )
    rest = (("match degree", ""), ("revenue", ""))
    studies = (
        ("Ju, two groups", lambda: ju_study(rng, 10 if quick else 150), ju_names),
        (
            "Shen, three machines",
            lambda: shen_study(rng, 1 if quick else 8, False),
            (("production rate", "2.56%"), *rest),
        ),
        ("Shen, long lines", lambda: shen_study(rng, 1 if quick else 8, True), (("production rate", "4.59%"), *rest)),
    )
    rows, unsettled, total = [], 0, 0
    for study, run, names in studies:
        print(study, file=sys.stderr)
        errors = run()
        unsettled, total = unsettled + int(errors[:, -1].sum()), total + len(errors)
        for (name, published), own in zip(names, errors.T, strict=False):
            rows.append([study, len(own), name, f"{own.mean():.2%}", f"{own.max():.2%}", published])
    print_table(["study", "lines", "figure", "mean error", "largest error", "published mean"], rows)
    print(
        f"The approximation converged on {total - unsettled} of {total} random lines. Errors are relative: to the "
        "exact chain in Ju's study (parts in the buffer to its size, as there), and to 20 replications of 80,000 "
        "cycles in Shen's. Shen's lines cover in equal numbers 3 or 4 to 6 groups, buffers of 3 to 15 or 16 to 30, "
        "and a threshold of 1, half the buffer or all of it."
    )


if __name__ == "__main__":
    main()
