"""The stage tables of Rezaei Aderiani et al. (Tables 6 and 7), and the methods compared on their two cases."""

import argparse
import sys
from itertools import permutations, product
from pathlib import Path

import numpy as np

import batchmatch as bm
from batchmatch.reporting.plan.stages import stage_table

DATASETS = Path(__file__).parents[1] / "datasets"
# The width of each component's groups, and the paper's range and stage sizes (333 in its Table 6 is a misprint).
CASES = {
    "aderiani_shaft": ([2, 3], 11, [30, 12, 30, 138, 192, 186, 78, 334]),
    "aderiani_gears": ([2, 2.5, 3], 14.5, [54, 6, 12, 228, 102, 48, 198, 18, 144, 120, 18, 12, 40]),
}


def show(header, rows):
    print("\n".join("| " + " | ".join(map(str, row)) + " |" for row in (header, ["---"] * len(header), *rows)) + "\n")


def staging_bound(stages, widths):
    """No plan with these stages has a smaller range: by trying every arrangement of every stage but the last."""
    lows, highs = [], []
    for stage in stages[:-1]:
        first, *others = (width * np.array(groups) for width, groups in zip(widths, stage.groups, strict=True))
        *middle, last = (np.array(sorted(set(permutations(tops)))) for tops in others)
        sums = np.vstack([first + sum(rest) + last for rest in product(*middle)])
        lows.append(sums.min(axis=1).max() - sum(widths))
        highs.append(sums.max(axis=1).min())
    return max(highs) - min(lows)


def show_stages(plan):
    """One line a stage, with the components between slashes."""
    header, rows = stage_table(plan)
    merged = []
    for number, part, *cells, assemblies, limits in rows:
        cells = [" ".join(cell.split()) for cell in cells]
        if number:
            merged.append([number, *cells, assemblies, limits])
        elif part:
            merged[-1][1:4] = [f"{before} / {cell}" for before, cell in zip(merged[-1][1:4], cells, strict=True)]
        else:
            merged[-1][4] += f" ({cells[-1]})"
    show([header[0], *header[2:]], merged)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    quick = parser.parse_args().quick
    runs = 2 if quick else 30
    for name, (widths, published, sizes) in CASES.items():
        print(name, file=sys.stderr)
        job = bm.load(DATASETS / name / "job.toml", {"plan.ga.patience": 10} if quick else {})
        found = bm.compare(job, runs=runs)
        ga = found.runs.query("method == 'ga'")
        seed = int(ga["seed"][ga["value"].idxmin()])
        plan = bm.plan(job, "ga", seed)._checked
        same = "are" if [stage.assemblies for stage in plan.stages] == sizes else "are NOT"
        print(f"**{name}**, range in µm over seeds 0 to {runs - 1}. The paper reports {published}.\n")
        columns = ["runs", "best", "median", "worst", "gap", "surplus", "combinations"]
        methods = found.summary["methods"].items()
        show(
            ["method", *columns],
            [[m, *("-" if own[c] is None else f"{own[c]:g}" for c in columns)] for m, own in methods],
        )
        print(
            f"The GA reaches {published} or better in {(ga['value'] <= published).sum()} of {len(ga)} runs. By brute "
            f"force, no arrangement of these stages beats {staging_bound(plan.stages, widths):g}. "
            f"The stage sizes {same} the paper's. The best run (seed {seed}):\n"
        )
        show_stages(plan)


if __name__ == "__main__":
    main()
