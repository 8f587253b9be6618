"""The sorting line's decomposition against long simulations, on 80 random lines."""

import argparse
import sys

import numpy as np
from bernoulli_lines import print_table
from sorting_lines import RANGES, RATE_MARK, SEED, WIP_MARK, random_lines

from batchmatch.line.sorting.methods import evaluate
from batchmatch.model.control import Control
from batchmatch.model.results.line import RunLength

FIGURES = {"good_rate": RATE_MARK, "wip": WIP_MARK, "yield": None, "discard_rate": None}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--seed", type=int, default=SEED, help="for other random lines")
    options = parser.parse_args()
    count, length = (4, RunLength(4, 50_000, 5_000)) if options.quick else (80, RunLength(16, 500_000, 20_000))
    errors, noise, shifts = [], [], []
    for index, (scheme, design) in enumerate(random_lines(count, options.seed)):
        print(f"line {index + 1} of {count}", file=sys.stderr)
        found = evaluate(scheme, design, "approximate", 0, Control()).figures
        truth = evaluate(scheme, design, "simulate", index, Control(), length)
        shifts.append(design.shift is not None)
        errors.append([abs(found[name] / truth.figures[name] - 1) for name in FIGURES])
        noise.append([np.ptp(truth.details["intervals"][name]) / 2 / truth.figures[name] for name in FIGURES])
    print(f"{count} random lines: {RANGES}. Each is simulated for {length.replications * length.cycles:,} cycles.\n")
    shifted = np.array(shifts)
    rows = []
    for (name, mark), every in zip(FIGURES.items(), np.array(errors).T, strict=True):
        for kind, own in (("no shift", every[~shifted]), ("a shift", every[shifted])):
            verdict = (f"{mark:.2%}", f"{(own <= mark).sum()} of {len(own)}") if mark else ("", "")
            rows.append([f"`{name}`", kind, f"{own.mean():.2%}", f"{own.max():.2%}", *verdict])
    print_table(["figure", "lines with", "mean error", "largest", "the paper's largest", "within it"], rows)
    rate, wip = np.mean(noise, axis=0)[:2]
    print(
        f"The simulations' own 95% intervals average ±{rate:.2%} on the good rate and ±{wip:.2%} on work in progress."
    )


if __name__ == "__main__":
    main()
