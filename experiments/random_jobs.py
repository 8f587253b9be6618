"""Generated small jobs, each judged by enumerating all its plans in exact fractions."""

import argparse
import sys
import tempfile
import traceback
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests.matching.judging import judge


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--seeds", type=int, nargs=2, default=(0, 10_000), metavar=("FIRST", "END"))
    options = parser.parse_args()
    seeds, outcomes = range(50) if options.quick else range(*options.seeds), Counter()
    with tempfile.TemporaryDirectory() as folder:
        for seed in seeds:
            try:
                outcomes[judge(seed, Path(folder))] += 1
            except Exception as error:
                outcomes["disagreement"] += 1
                place = traceback.extract_tb(error.__traceback__)[-1]
                print(f"seed {seed}: {place.name}, line {place.lineno}: {error!r}"[:300], file=sys.stderr, flush=True)
    columns = ("optimal", "feasible", "infeasible", "unknown", "refused", "disagreement")
    print(f"| jobs | {' | '.join(columns)} |\n|{' --- |' * (len(columns) + 1)}")
    print(f"| {len(seeds):,} | {' | '.join(f'{outcomes[column]:,}' for column in columns)} |")


if __name__ == "__main__":
    main()
