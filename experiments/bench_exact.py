"""The exact methods beside scipy's assignment solver, and beside pandas' reading and writing of the same tables."""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

import batchmatch as bm

DATASETS = Path(__file__).parents[1] / "datasets"

# Each runs in a fresh process, which then prints its peak memory.
PEAK = "\nprint([line.split()[1] for line in open('/proc/self/status') if line.startswith('VmHWM')][0])"
OURS = """
import sys
from batchmatch.cli.app import main
sys.argv = "batchmatch plan bore=bore.csv shaft=shaft.csv --formula bore-shaft --out out --no-report".split() + {extra}
try:
    main()
except SystemExit as stop:
    assert not stop.code
"""
PANDAS = """
import pandas as pd
bore, shaft = pd.read_csv("bore.csv"), pd.read_csv("shaft.csv")
columns = {"bore": bore["id"], "shaft": shaft["id"], "result": (bore["d"] - shaft["d"]).round(5), "in_spec": True}
pd.DataFrame({"assembly": bore.index + 1, **columns}).to_csv("peer.csv", index=False)
"""


def timed(work, repeats=1):
    """The result and the median time."""
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - started)
    return result, float(np.median(seconds))


def parts(size):
    rng = np.random.default_rng(0)
    return {"bore": rng.normal(35.009, 0.003, size).round(5), "shaft": rng.normal(34.9945, 0.002, size).round(5)}


def against_scipy(size):
    values = parts(size)
    costs = (values["bore"][:, None] - values["shaft"] - 0.0145) ** 2
    gap = {"gap": {"formula": "bore - shaft", "target": 0.0145}}
    plan, ours = timed(lambda: bm.plan(bm.Job(values, gap, plan={"objective": "loss"})), 5)
    pairs, theirs = timed(lambda: linear_sum_assignment(costs))
    print(f"| {size:,} pairs, least loss | seconds | loss |\n| --- | ---: | ---: |")
    print(f"| scipy's `linear_sum_assignment`, matrix given | {theirs:.2f} | {costs[pairs].mean():.9g} |")
    print(f"| `bm.plan`, whole | {ours:.4f} ({theirs / ours:,.0f} times faster) | {plan.value:.9g} |\n")


def against_pandas(size, repeats):
    with tempfile.TemporaryDirectory() as folder:
        for name, values in parts(size).items():
            ids = [f"{name[0].upper()}{i:07}" for i in range(size)]
            pd.DataFrame({"id": ids, "d": values}).to_csv(Path(folder, f"{name}.csv"), index=False)

        def measure(code):
            def run():
                return subprocess.run([sys.executable, "-c", code + PEAK], cwd=folder, capture_output=True, check=True)

            done, seconds = timed(run, repeats)
            return seconds, int(done.stdout.split()[-1]) / 1024

        print(f"| {size:,} pairs, CSV to plan.csv, whole process | seconds | ratio | peak MB |")
        print("| --- | ---: | ---: | ---: |")
        peer, memory = measure(PANDAS)
        print(f"| pandas, reading and writing alone | {peer:.2f} | 1 | {memory:.0f} |")
        for label, extra in (("range", []), ("yield, tight limits", ["--limits", "0.0135", "0.0155"])):
            seconds, memory = measure(OURS.format(extra=extra))
            status = json.loads(Path(folder, "out", "summary.json").read_text())["status"]
            print(f"| `batchmatch plan`, {label} ({status}) | {seconds:.2f} | {seconds / peer:.2f} | {memory:.0f} |")
    print()


def group_cases(names):
    print("| group plan | range | status | combinations | seconds |\n| --- | ---: | --- | ---: | ---: |")
    for name in names:
        job = bm.load(DATASETS / name / "job.toml")
        plan, seconds = timed(lambda job=job: bm.plan(job), 3)
        print(f"| {name} | {plan.value:g} | {plan.status} | {len(plan.assemblies)} | {seconds:.2f} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    quick = parser.parse_args().quick
    against_scipy(500 if quick else 5_000)
    against_pandas(*((10_000, 1) if quick else (1_000_000, 3)))
    group_cases(["aderiani_shaft", "aderiani_gears", *["chain"] * (not quick)])
    print("\nGenerated normal parts. Times are medians of 3 to 5 runs; scipy ran once.")


if __name__ == "__main__":
    main()
