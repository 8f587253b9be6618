"""The replications of either line's simulator."""

from collections.abc import Callable
from typing import Any

import numpy as np

from batchmatch.line.replications import generators, summarize
from batchmatch.model.control import Control
from batchmatch.model.results.line import LineFigures, RunLength


def replicate(
    figures_of: Callable[[np.random.Generator], dict[str, Any]], length: RunLength, seed: int, control: Control
) -> LineFigures:
    """The means and intervals of each run's figures. After Ctrl-C the finished runs count, if there are two."""
    runs: list[dict[str, Any]] = []
    try:
        for rng in generators(seed, length.replications):
            control.report("Simulating the line", len(runs), length.replications)
            runs.append(figures_of(rng))
    except KeyboardInterrupt:
        if len(runs) < 2 or not control.interrupted:
            raise
    figures, intervals = summarize(runs)
    return LineFigures(
        description=f"{len(runs):,} replications of {length.cycles:,} cycles after a warm-up of {length.warmup:,}",
        figures=figures,
        details={"intervals": intervals, "replications": len(runs), "cycles": length.cycles, "warmup": length.warmup},
        warnings=length.warnings,
    )
