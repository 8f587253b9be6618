"""Independent replications of a simulation: their random streams, and the mean and 95% interval of their figures."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from batchmatch.model.errors import InputError
from batchmatch.variation.estimates import student_margin

MAX_TOTAL_CYCLES = 10**10


def generators(seed: int, replications: int) -> list[np.random.Generator]:
    """One stream for each replication. The first n are the same however many are asked for. numba takes them too."""
    return [np.random.default_rng(child) for child in np.random.SeedSequence(seed).spawn(replications)]


def check_length(job_name: str, cycles: int, warmup: int, replications: int) -> None:
    total = (cycles + warmup) * replications
    if total > MAX_TOTAL_CYCLES:
        raise InputError(
            f"{job_name}: {replications:,} replications of {cycles + warmup:,} cycles are {total:,} cycles, and the "
            f"limit is {MAX_TOTAL_CYCLES:,}. Lower line.cycles, line.warmup or line.replications."
        )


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
