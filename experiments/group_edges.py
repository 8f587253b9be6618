"""The loss of each spacing for two standard normal components."""

import argparse
from pathlib import Path

import batchmatch as bm

JOB = Path(__file__).parents[1] / "datasets" / "normal_groups" / "job.toml"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    sizes = (4,) if parser.parse_args().quick else (4, 6, 8)
    print("| groups | optimal inner edges | loss | with equal probability | with equal width |")
    print("| --- | --- | --- | --- | --- |")
    for size in sizes:
        designs = [bm.design_groups(JOB, groups=size, spacing=s, up_to=1) for s in ("optimal", "probability", "width")]
        edges = ", ".join(f"±{edge:.5f}" if edge else "0" for edge in designs[0].edges["x"][size // 2 : -1])
        print(f"| {size} | {edges} | " + " | ".join(f"{design.loss:.5f}" for design in designs) + " |")
    print("\nThe loss is the mean squared gap when group i meets group i at random. Equal widths span ±3.")


if __name__ == "__main__":
    main()
