"""Shen and Li's Tables 2 to 10, beside the published figures."""

import argparse
import sys

import numpy as np
from bernoulli_lines import line_job, print_table

import batchmatch as bm

SHARES = [0.6, 0.24, 0.16]
EQUAL = (0.85, 0.85, 0.85)

# Machines of the main, mating and final stretch. Each row: what varies, then PR0, PR1, PR2 and TR in thousandths.
BY_BUFFERS = {
    2: ((1, 1, 1), """4 4 589 150 22 669; 5 5 627 146 21 705; 6 6 650 139 19 724; 7 7 666 132 18 737;
        8 8 680 125 17 747; 9 9 692 119 15 755; 10 10 700 114 15 761; 11 11 709 109 13 767; 12 12 716 105 12 771;
        13 13 722 101 12 775; 14 14 728 97 11 779; 15 15 733 93 11 782"""),
    3: ((2, 2, 2), """16 16 16 737 91 10 785; 17 17 17 741 88 10 787; 18 18 18 746 84 9 791; 19 19 19 750 81 9 793;
        20 20 20 751 81 9 794"""),
    4: ((5, 6, 4), """21 21 21 755 78 8 796; 22 22 22 758 75 8 798; 23 23 23 761 74 7 800; 24 24 24 763 72 7 801;
        25 25 25 765 71 7 802"""),
    5: ((1, 1, 1), """4 6 646 137 19 719; 6 4 592 150 22 673; 6 8 680 123 16 745; 8 6 651 140 20 726;
        8 10 701 112 14 760; 10 8 681 126 17 748; 10 12 716 103 12 771; 12 10 701 115 14 762"""),
    6: ((3, 3, 2), """12 10 10 701 115 14 762; 10 12 10 716 103 12 771; 10 10 12 701 114 14 761;
        12 12 14 717 104 12 772; 14 12 12 716 105 12 772; 12 14 12 728 95 11 779; 14 14 16 728 97 11 779;
        14 16 14 739 89 10 785; 16 14 14 728 97 11 779"""),
    7: ((4, 8, 5), """6 4 4 594 152 22 676; 4 6 4 647 138 19 721; 4 4 6 593 152 23 675; 6 6 8 651 140 20 726;
        8 6 6 651 141 20 727; 6 8 6 680 124 16 746; 8 8 10 680 126 17 747; 8 10 8 702 112 14 761;
        10 8 8 681 127 17 749"""),
}  # fmt: skip
BY_RELIABILITIES = {
    8: ((1, 1, 1), """65 80 95 572 71 7 609; 95 80 65 573 70 7 610; 70 80 90 612 79 9 653; 90 80 70 611 79 9 653;
        85 65 85 509 123 18 575; 65 85 65 558 65 6 592; 70 60 70 479 103 15 534; 60 70 60 505 65 7 539"""),
    9: ((4, 4, 2), """55 75 95 487 57 6 517; 95 75 55 486 58 6 516; 65 75 85 566 75 9 605; 85 75 65 565 75 9 604;
        90 70 90 544 135 20 617; 70 90 70 605 70 6 641; 95 85 95 666 161 24 752; 85 95 85 745 85 7 790"""),
    10: ((5, 6, 4), """60 75 90 529 66 7 563; 90 75 60 527 65 7 561; 75 85 95 659 83 8 703; 95 85 75 657 83 9 701;
        95 75 95 582 146 22 660; 75 95 75 652 75 6 691; 90 80 90 632 146 21 710; 80 90 80 694 83 8 738"""),
}  # fmt: skip


def rows_of(table):
    machines, text = (BY_BUFFERS | BY_RELIABILITIES)[table]
    for row in text.split(";"):
        numbers = [int(word) for word in row.split()]
        varied, published = numbers[:-4], np.array(numbers[-4:]) / 1000
        if table in BY_BUFFERS:
            yield f"buffers {', '.join(map(str, varied))}", machines, EQUAL, (*varied, 1)[:3], published
        else:
            reliabilities = [percent / 100 for percent in varied]
            yield f"machines {', '.join(map(str, reliabilities))}", machines, reliabilities, (10, 10, 10), published


def figures(machines, reliabilities, buffers, method):
    study = bm.evaluate_line(line_job(machines, reliabilities, buffers, SHARES, SHARES, threshold=4), method)
    return np.array([*study.rates_by_gap, study.revenue])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    quick = parser.parse_args().quick
    overview, rows = [], []
    for table in range(2, 11):
        print(f"Table {table}", file=sys.stderr)
        gaps = []
        for label, machines, reliabilities, buffers, published in list(rows_of(table))[: 1 if quick else None]:
            whole, approximate = (figures(machines, reliabilities, buffers, way) for way in ("auto", "approximate"))
            core = (
                figures((1, 1, 1), reliabilities, buffers, "simulate" if quick else "exact")
                if max(machines) > 1
                else whole
            )
            gaps.append([np.abs(a - b).max() for a, b in ((published, whole), (published, core), (approximate, whole))])
            listed = (", ".join(f"{value:.3f}" for value in own) for own in (published, whole))
            rows.append([table, label, *listed, f"{approximate[-1]:.3f}", f"{core[-1]:.3f}"])
        overview.append([table, ", ".join(map(str, machines)), *(f"{gap:.3f}" for gap in np.max(gaps, axis=0))])
    print("The largest difference in any figure of any row:\n")
    header = ["published and whole line", "published and three machines", "approximate and whole line"]
    print_table(["table", "machines: main, mating, final", *header], overview)
    print("Each row: the rates at gaps 0, 1 and 2, then the revenue. The last two columns are the revenue alone.\n")
    print_table(["table", "line", "published", "whole line", "approximate", "three machines"], rows)
    print(
        "Waiting with threshold 4, shares 0.6, 0.24, 0.16, discount 0.5. The whole line is exact for three machines, "
        "and otherwise simulated (20 replications of 100,000 cycles). Three machines is the exact chain of the "
        "assembler, its two buffers and the two machines before them, with the rest of the line left out."
    )


if __name__ == "__main__":
    main()
