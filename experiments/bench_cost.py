"""The cost study's speed beside a plain loop, on one core and two, its memory, and the time to optimise."""

import argparse
import time
import tracemalloc
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment

import batchmatch as bm

CYLINDER = Path(__file__).parents[1] / "datasets" / "cylinder" / "job.toml"


def plain_loop(replications):
    rng, failed = np.random.default_rng(0), 0
    for _ in range(replications):
        gaps = rng.normal(4, 0.116, 50)[:, None] - rng.normal(3.3, 0.05, 50)
        bad = (gaps < 0.61) | (gaps > 0.79)
        failed += bad[linear_sum_assignment(bad)].sum()
    return 2.5 + 100 * failed / (50 * replications)


def timed(function, clock=time.perf_counter, runs=3):
    """The result and the least time."""
    times = []
    for _ in range(runs):
        started = clock()
        result = function()
        times.append(clock() - started)
    return result, min(times)


def against_the_loop(job, size):
    loop, loop_time = timed(lambda: plain_loop(size // 20), time.process_time)
    own, own_time = timed(lambda: bm.evaluate_cost(job, size, workers=1).cost, time.process_time)
    print("| cylinder, one core | cost | batches per CPU second | ratio |\n| --- | ---: | ---: | ---: |")
    print(f"| a loop around scipy's assignment solver | {loop:.2f} | {size / 20 / loop_time:,.0f} | 1 |")
    print(f"| batchmatch | {own:.2f} | {size / own_time:,.0f} | {20 * loop_time / own_time:.1f} |\n")


def on_two_cores(studies):
    print("| study | batches | one core, s | two cores, s | ratio |\n| --- | ---: | ---: | ---: | ---: |")
    for name, (job, size) in studies.items():
        # In turns, because the machine's speed drifts by more than a tenth from minute to minute.
        times = [timed(lambda j=job, n=size, w=w: bm.evaluate_cost(j, n, workers=w), runs=1)[1] for w in (1, 2) * 5]
        one, two = np.median(times[::2]), np.median(times[1::2])
        print(f"| {name} | {size:,} | {one:.2f} | {two:.2f} | {one / two:.2f} |")


def memory(job, sizes):
    print("\n| batches | peak of allocated memory, MB |\n| ---: | ---: |")
    for size in sizes:
        tracemalloc.start()
        bm.evaluate_cost(job, size, workers=1)
        print(f"| {size:,} | {tracemalloc.get_traced_memory()[1] / 1e6:.1f} |")
        tracemalloc.stop()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    quick = parser.parse_args().quick
    scale = 50 if quick else 1
    job = bm.load(CYLINDER)
    noisy = job.replace({"components.x.gauge_sd": 0.02, "components.y.gauge_sd": 0.02})
    for own in (job, noisy):  # load the compiled kernels
        bm.evaluate_cost(own, 2)
    against_the_loop(job, 400_000 // scale)
    on_two_cores({"cylinder": (job, 2_000_000 // scale), "cylinder with gauge error": (noisy, 10_000 // scale)})
    memory(job, [20_000 // scale, 2_000_000 // scale])
    study, seconds = timed(lambda: bm.optimize_cost(job, 8 if quick else None), runs=1)
    print(f"\nOptimising cylinder on all cores takes {seconds:.0f} s, and finds a cost of {study.cost:.2f}.")
    print("Rates are the best of three runs. Times on one and two cores are medians of five, taken in turns.")


if __name__ == "__main__":
    main()
