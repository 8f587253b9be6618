"""What the experiments on Bernoulli lines share: a job from a few numbers, and a Markdown table."""

import batchmatch as bm


def line_job(machines, reliabilities, buffers, main_shares, mating_shares, policy="waiting", **keys):
    """The first three are given for the main, mating and final stretch. Within a stretch all are alike."""
    main, mating, final = (
        {"machines": [reliability] * count, "buffers": [places] * (count - is_final)}
        for count, reliability, places, is_final in zip(machines, reliabilities, buffers, (0, 0, 1), strict=True)
    )
    stretches = {
        "main": main | {"shares": main_shares},
        "mating": mating | {"shares": mating_shares},
        "assembly": final,
    }
    return bm.Job(line={"model": "bernoulli", "policy": policy, **stretches, **keys})


def print_table(header, rows):
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
    print()
