"""The time and memory of plans on the chances. Each runs in its own process, from readings to a checked plan."""

import argparse
import resource
import subprocess
import sys
import time

from gauge_accuracy import EXPECTED, batch

import batchmatch as bm

CASES = [
    ("2 components", "normal", 100_000, "`yield`, with the forecast", {}),
    ("2 components", "normal", 1_500, "`expected-yield`", EXPECTED),
    ("2 components", "normal", 100_000, "`expected-yield`", EXPECTED),
    ("2 components", "two-peaked", 100_000, "`expected-yield`", EXPECTED),
    ("2 components", "normal", 1_500, "`yield`, `confidence = 0.95`", {"plan.confidence": 0.95}),
    ("3 components", "normal", 1_000, "`expected-yield`", EXPECTED),
]


def run(case, quick):
    assembly, shape, size, name, overrides = CASES[case]
    size = size // 200 if quick else size
    job, started = batch(assembly, shape, size, 0)[0].replace(overrides), time.perf_counter()
    plan = bm.plan(job)
    seconds, megabytes = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    figures = f"{plan.value:,.1f} | {plan.bound:,.1f} | {seconds:.1f} | {megabytes:.0f}"
    print(f"| {assembly}, {shape} | {name} | {plan.status} | {size:,} | {figures} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--case", type=int, help="run one row in this process")
    options = parser.parse_args()
    if options.case is not None:
        run(options.case, options.quick)
        return
    print("| batch | objective | status | possible assemblies | value | bound | seconds | peak MB |")
    print("| --- | --- | --- |" + " ---: |" * 5, flush=True)
    for case in range(len(CASES)):
        subprocess.run([sys.executable, __file__, "--case", str(case), *["--quick"] * options.quick], check=True)


if __name__ == "__main__":
    main()
