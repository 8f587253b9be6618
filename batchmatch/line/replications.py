"""Independent replications of a simulation: their random streams, and the mean and 95% interval of their figures."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from batchmatch.model.control import Control
from batchmatch.model.results.line import LineFigures, RunLength
from batchmatch.variation.estimates import student_margin
from batchmatch.workers import threads

_WORTH_THREADS = 5 * 10**6  # cycles in all


def replicate(
    figures_of: Callable[[np.random.Generator], dict[str, Any]], length: RunLength, seed: int, control: Control
) -> LineFigures:
    """The means and intervals of each run's figures. After Ctrl-C the finished runs count, if there are two."""
    first, *others = generators(seed, length.replications)
    control.report("Simulating the line", 0, length.replications)
    runs = [figures_of(first)]  # alone, so that what it compiles and caches is there for the others
    with threads(None if length.cycles * length.replications > _WORTH_THREADS else 1) as workers:
        try:
            control.report("Simulating the line", 1, length.replications)
            for run in workers.map(figures_of, others, control):
                runs.append(run)
                control.report("Simulating the line", len(runs), length.replications)
        except KeyboardInterrupt:
            if not control.interrupted:
                raise
    if control.interrupted and len(runs) < 2:
        raise KeyboardInterrupt
    figures, intervals = summarize(runs)
    return LineFigures(
        description=f"{len(runs):,} replications of {length.cycles:,} cycles after a warm-up of {length.warmup:,}",
        figures=figures,
        details={"intervals": intervals, "replications": len(runs), "cycles": length.cycles, "warmup": length.warmup},
        warnings=length.warnings,
    )


def generators(seed: int, replications: int) -> list[np.random.Generator]:
    """One stream for each replication. The first n are the same however many are asked for. numba takes them too."""
    return [np.random.default_rng(child) for child in np.random.SeedSequence(seed).spawn(replications)]


def estimate(samples: Any) -> tuple[Any, Any]:
    """The mean over the first axis, and Student's 95% interval with [low, high] on its last axis, as plain lists.

    A replication with no value (nan: a ratio with nothing below the line) is left out. An interval needs two values.
    """
    values = np.asarray(samples, dtype=float)
    known = ~np.isnan(values)
    count = known.sum(axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = np.where(known, values, 0).sum(axis=0) / count
        variance = (np.where(known, values - mean, 0) ** 2).sum(axis=0) / (count - 1)
        half = student_margin(variance / count, count)
    return np.asarray(mean).tolist(), np.stack([mean - half, mean + half], axis=-1).tolist()


def summarize(replications: Sequence[Mapping[str, Any]]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The means and the intervals of figures (numbers, arrays, or tables of them), both nested as the figures are."""
    means: dict[str, Any] = {}
    intervals: dict[str, Any] = {}
    for name, first in replications[0].items():
        samples = [figures[name] for figures in replications]
        means[name], intervals[name] = summarize(samples) if isinstance(first, Mapping) else estimate(samples)
    return means, intervals
