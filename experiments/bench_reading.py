"""Time to read a million generated parts from CSV, beside pandas.read_csv on the same file."""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import batchmatch as bm


def cases(size):
    """Each file's name, table, and the arguments that pandas needs to write and read it."""
    rng = np.random.default_rng(0)
    exact = rng.normal(35, 0.004, size)
    numbers = rng.permutation(size) + 1
    coded = pd.DataFrame({"id": [f"B{number:07}" for number in numbers], "diameter": exact.round(4)})
    yield "ids such as B0000001, 4 decimals", coded, {}
    yield "the same, with semicolons and decimal commas", coded, {"sep": ";", "decimal": ","}
    yield "the same, with 15 decimals", coded.assign(diameter=exact), {}
    yield (
        "the same, and 6 more columns",
        coded.assign(**{f"x{i}": rng.normal(size=size).round(4) for i in range(6)}),
        {},
    )
    yield "ids 1, 2, 3 ...", coded.assign(id=np.sort(numbers)), {}
    yield "readings alone", coded[["diameter"]], {}


def fastest(runs, *functions):
    """The least CPU time of each function; they take turns, so that a busy machine slows all alike."""
    best = [np.inf] * len(functions)
    for _ in range(runs):
        for i, function in enumerate(functions):
            start = time.process_time()
            result = function()
            best[i] = min(best[i], time.process_time() - start)
            del result
    return best


def measure(path, table, dialect, runs):
    table.to_csv(path, index=False, **dialect)

    def ours():
        return bm.Job({"bore": {"file": path, "column": "diameter"}})

    def alike():
        frame = pd.read_csv(path, dtype={"id": object}, float_precision="round_trip", **dialect)
        return frame if "id" in frame else frame.assign(id=list(map(str, range(1, len(frame) + 1))))

    parts = ours().parts("bore")
    assert np.array_equal(parts["value"], table["diameter"])
    assert "id" not in table or list(parts["id"]) == list(table["id"].astype(str))
    del parts
    return fastest(runs, ours, lambda: pd.read_csv(path, **dialect), alike)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="50,000 rows")
    size, runs = (50_000, 1) if parser.parse_args().quick else (1_000_000, 3)
    print(f"| file of {size:,} rows | batchmatch (s) | pandas (s) | ratio | ratio to pandas with text ids |")
    print("| --- | --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        for name, table, dialect in cases(size):
            print(name, file=sys.stderr)
            own, peer, alike = measure(Path(folder, "parts.csv"), table, dialect, runs)
            print(f"| {name} | {own:.3f} | {peer:.3f} | {own / peer:.2f} | {own / alike:.2f} |")
    print(
        f"\nGenerated data; the least CPU time of {runs} runs. pandas is told the dialect and otherwise has its "
        "defaults; for the last column it also makes each id text and rounds each number correctly, as batchmatch "
        "does. batchmatch alone finds the dialect, hashes the file, and looks for duplicates, footers and slips."
    )


if __name__ == "__main__":
    main()
