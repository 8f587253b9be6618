"""How long to simulate."""

from dataclasses import dataclass

from batchmatch.model.results.bernoulli_line import BernoulliLine
from batchmatch.model.settings.line import LineSettings

CYCLES = 100_000
REPLICATIONS = 20
LEAST_WARMUP = 10_000
MOST_WARMUP = 1_000_000


@dataclass(frozen=True)
class Length:
    cycles: int = CYCLES
    warmup: int = LEAST_WARMUP
    replications: int = REPLICATIONS
    warnings: tuple[str, ...] = ()


def length_of(line: BernoulliLine, settings: LineSettings) -> Length:
    """The job's keys, and for those that it leaves out a length that suits the line."""
    needed = _settling_time(line)
    warmup = min(max(needed, LEAST_WARMUP), MOST_WARMUP) if settings.warmup is None else settings.warmup
    warning = (
        f"these buffers may need up to {needed:,} cycles to settle, and the warm-up is {warmup:,}. "
        "Work in progress may be too low: raise line.warmup and see whether it moves."
    )
    doubtful = settings.warmup is None and needed > warmup
    return Length(settings.cycles or CYCLES, warmup, settings.replications or REPLICATIONS, (warning,) * doubtful)


def _settling_time(line: BernoulliLine) -> int:
    """Between equal machines a buffer's level is a random walk, which crosses N places in N**2 / variance cycles."""
    slowest = min(min(own.machines) for own in line.stretches.values())
    capacity = max(sum(line.main.buffers), sum(line.mating.buffers)) + sum(line.assembly.buffers)
    variance = 2 * slowest * (1 - slowest)
    return round(capacity**2 / variance) if variance else 0
