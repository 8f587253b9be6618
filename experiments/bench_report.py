"""What the report and the pick list add to a run, and the CSV writer against pandas' own."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import batchmatch as bm
from batchmatch.reporting.csv_files import csv_writer

DATASETS = Path(__file__).parents[1] / "datasets"
JOB = """unit = "mm"
components.bore = { file = "bore.csv", id = "id", column = "size" }
components.shaft = { file = "shaft.csv", id = "id", column = "size" }
characteristics.clearance = { formula = "bore - shaft", limits = [0.012, 0.016] }
"""


def pairs(folder, size):
    """Generated bores and shafts that are off centre, so that the report has a shift to find."""
    rng = np.random.default_rng(0)
    for name, mean, sd in (("bore", 35.010, 0.003), ("shaft", 34.994, 0.002)):
        table = pd.DataFrame(
            {"id": [f"{name[0]}{i}" for i in range(size)], "size": rng.normal(mean, sd, size).round(4)}
        )
        table.to_csv(folder / f"{name}.csv", index=False)
    (folder / "job.toml").write_text(JOB)
    return folder / "job.toml"


def command_seconds(job, out, *flags):
    before = os.times()
    subprocess.run(
        [sys.executable, "-m", "batchmatch", "plan", job, "--out", out, *flags], capture_output=True, check=True
    )
    after = os.times()
    return after.children_user + after.children_system - before.children_user - before.children_system


def report_row(name, job, out, repeats):
    print(name, file=sys.stderr)
    bare, full = (min(command_seconds(job, out, *flags) for _ in range(repeats)) for flags in (["--no-report"], []))
    page, book = ((out / file).stat().st_size / 1000 for file in ("report.html", "plan.xlsx"))
    print(f"| {name} | {bare:.1f} | {full - bare:.1f} | {full / bare:.1f} | {page:,.0f} | {book:,.0f} |")


def writing_seconds(write, path):
    start = time.process_time()
    write(path)
    return time.process_time() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    quick = parser.parse_args().quick
    print("| plan | seconds with `--no-report` | seconds added | ratio | report.html, kB | plan.xlsx, kB |")
    print("| --- | --- | --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if not quick:
            report_row("1,000 gear sets by groups", DATASETS / "aderiani_gears" / "job.toml", folder / "out", 1)
        for size in (1_000,) if quick else (1_000, 10_000, 1_000_000):
            job = pairs(folder, size)
            report_row(f"{size:,} pairs", job, folder / "out", 1 if quick or size > 1_000 else 2)
        table = bm.plan(bm.load(job, {"plan.objective": "range"})).assemblies
        own = writing_seconds(csv_writer(table), folder / "own.csv")
        peer = writing_seconds(lambda path: table.to_csv(path, index=False, lineterminator="\n"), folder / "peer.csv")
        assert (folder / "own.csv").read_bytes() == (folder / "peer.csv").read_bytes()
    print(
        "\nCPU seconds of the whole command, with the loading of libraries. A plan of a million rows is left out of "
        f"plan.xlsx. Writing plan.csv for {len(table):,} pairs, with its guard against formulas, takes {own:.2f} s: "
        f"{own / max(peer, 1e-9):.2f} times pandas' `to_csv`."
    )


if __name__ == "__main__":
    main()
