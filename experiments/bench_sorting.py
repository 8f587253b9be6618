"""The speed of the sorting line's decomposition beside that of the compiled simulation, at like accuracy."""

import argparse
import sys
import time

import numpy as np
from bernoulli_lines import print_table
from scipy.optimize import brentq
from scipy.stats import norm
from sorting_lines import RATE_MARK, WIP_MARK, random_lines

from batchmatch.line.sorting.decomposition.rounds import decompose
from batchmatch.line.sorting.simulate import Replication
from batchmatch.model.control import Control

BATCH = 20_000  # cycles
WARMUP = 1_000  # cycles: twenty of the longest mean repair times


def rate_and_wip(scheme, design, flows):
    return flows.built @ scheme.yields_of(design, flows), flows.level.sum()


def timed(function, *arguments):
    start = time.process_time()
    result = function(*arguments)
    return result, time.process_time() - start


def measure(scheme, design, seed, batches):
    """The decomposition's seconds and relative errors; a cycle's seconds, and the relative variances of one cycle."""
    line, control = scheme.line(design), Control()
    found = rate_and_wip(scheme, design, decompose(line, control))
    _, seconds = timed(lambda: [decompose(line, control) for _ in range(20)])
    run = Replication(line, np.random.default_rng(seed), control)
    run.run(BATCH)
    flows, spent = timed(lambda: [run.run(BATCH) for _ in range(batches)])
    values = np.array([rate_and_wip(scheme, design, own) for own in flows])
    values /= (means := values.mean(axis=0))
    # The reference's own noise is no error of the decomposition.
    squared_errors = (found / means - 1) ** 2 - values.var(axis=0, ddof=1) / batches
    return seconds / 20, squared_errors, spent / (BATCH * batches), values.var(axis=0, ddof=1) * BATCH


def cycles_within_marks(variances, confidence):
    """The cycles after which both figures are inside their marks. Any correlation of the two adds confidence."""
    marks = np.array([RATE_MARK, WIP_MARK])
    return brentq(lambda n: (1 - 2 * norm.sf(marks * np.sqrt(n / variances))).prod() - confidence, 1, 1e12)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    count, batches = (4, 10) if parser.parse_args().quick else (80, 250)
    measured = []
    for index, (scheme, design) in enumerate(random_lines(count)):
        print(f"line {index + 1} of {count}", file=sys.stderr)
        measured.append(measure(scheme, design, index, batches))
    seconds, squared_errors, cycle_seconds, variances = map(np.array, zip(*measured, strict=True))
    own = np.sqrt(np.maximum(squared_errors.mean(axis=0), 1e-6))
    needs = {
        f"as accurate as the decomposition (root mean square errors of {own[0]:.2%} and {own[1]:.2%})": (
            variances / own**2
        ).max(axis=1),
        f"inside both of the paper's marks on all {count} lines, with 95% confidence": [
            cycles_within_marks(line, 0.95 ** (1 / count)) for line in variances
        ],
        "inside both of the paper's marks on one line, with 95% confidence": [
            cycles_within_marks(line, 0.95) for line in variances
        ],
    }
    rows = []
    for title, needed in needs.items():
        cycles = WARMUP + np.array(needed)
        ratios = cycles * cycle_seconds / seconds
        spread = f"{np.quantile(ratios, 0.1):.0f} to {np.quantile(ratios, 0.9):.0f}"
        rows.append([title, f"{round(np.median(cycles), -3):,.0f}", f"{np.median(ratios):.0f}", spread])
    print(
        f"{count} random sorting lines. The decomposition takes a median of {np.median(seconds) * 1e3:.2f} ms, and a "
        f"simulated cycle {np.median(cycle_seconds) * 1e9:.0f} ns. The cycles that a simulation needs for its good "
        f"rate and work in progress follow from the variance of batch means, and include a warm-up of {WARMUP:,}. CPU "
        "time, without compilation and the class yields, which both methods need.\n"
    )
    print_table(["a simulation that is", "median cycles", "times slower, median", "middle 80% of the lines"], rows)


if __name__ == "__main__":
    main()
