"""The time of a whole multistage run against the exact solver's, on the two cases of Rezaei Aderiani et al."""

import argparse
import statistics
from pathlib import Path

import batchmatch as bm

DATASETS = Path(__file__).parents[1] / "datasets"
PUBLISHED_SECONDS = {"aderiani_shaft": 65, "aderiani_gears": 155}
METHODS = ["exact", "ga", "ga-window", "stages"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    seeds = range(1 if parser.parse_args().quick else 5)
    print("| job | method | median range | seconds | times the exact solver's | published seconds |")
    print("| --- | --- | --- | --- | --- | --- |")
    for name, published in PUBLISHED_SECONDS.items():
        job = bm.load(DATASETS / name / "job.toml")
        runs = [bm.compare(job, METHODS, runs=1, seed=seed).summary["methods"] for seed in seeds]
        seconds = {method: statistics.median(run[method]["seconds"] for run in runs) for method in METHODS}
        for method, own in seconds.items():
            value = statistics.median(run[method]["best"] for run in runs)
            paper = published if method == "ga" else ""
            print(f"| {name} | {method} | {value:g} | {own:.3f} | {own / seconds['exact']:.1f} | {paper} |")
    print(
        f"\nMedians over {len(seeds)} seeds in one process, with the libraries loaded. The exact solver's time "
        "includes its proof and its search for few combinations. The paper used MATLAB on another machine."
    )


if __name__ == "__main__":
    main()
