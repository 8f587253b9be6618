"""The sorting line's decomposition against long simulations, on 80 random lines."""

import argparse
import sys

import numpy as np
from bernoulli_lines import print_table
from sorting_lines import RANGES, RATE_MARK, WIP_MARK, random_lines

from batchmatch.line.sorting.methods import Length, evaluate
from batchmatch.model.control import Control

FIGURES = {"good_rate": RATE_MARK, "wip": WIP_MARK, "yield": None, "discard_rate": None}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    count, length = (4, Length(4, 50_000, 5_000)) if parser.parse_args().quick else (80, Length(16, 500_000, 20_000))
    errors, noise = [], []
    for index, (scheme, design) in enumerate(random_lines(count)):
        print(f"line {index + 1} of {count}", file=sys.stderr)
        found = evaluate(scheme, design, "approximate", 0, Control()).figures
        truth = evaluate(scheme, design, "simulate", index, Control(), length)
        errors.append([abs(found[name] / truth.figures[name] - 1) for name in FIGURES])
        noise.append([np.ptp(truth.details["intervals"][name]) / 2 / truth.figures[name] for name in FIGURES])
    print(f"{count} random lines: {RANGES}. Each is simulated for {length.replications * length.cycles:,} cycles.\n")
    rows = [
        [
            *(f"`{name}`", f"{own.mean():.2%}", f"{own.max():.2%}"),
            *((f"{mark:.2%}", f"{(own <= mark).sum()} of {count}") if mark else ("", "")),
            f"±{half.mean():.2%}",
        ]
        for (name, mark), own, half in zip(FIGURES.items(), np.array(errors).T, np.array(noise).T, strict=True)
    ]
    print_table(["figure", "mean error", "largest", "the paper's largest", "within it", "simulation, 95%"], rows)


if __name__ == "__main__":
    main()
