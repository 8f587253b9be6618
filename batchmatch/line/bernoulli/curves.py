"""A line under the other policies, thresholds and buffer sizes, for the report."""

import numpy as np

from batchmatch.line.bernoulli.length import CYCLES, MOST_WARMUP, REPLICATIONS, Length
from batchmatch.line.bernoulli.methods import evaluate
from batchmatch.model.control import Control
from batchmatch.model.results.bernoulli_line import BernoulliEvaluation, BernoulliLine, Curves
from batchmatch.model.settings.bernoulli import MAX_BUFFER

OPTIMAL_STATES = 60_000  # up to which the report adds the optimal policy
_EXACT_STATES = 40_000  # beyond these a point is simulated, which is quicker
_APPROXIMATE_CELLS = 200_000  # likewise: mating places, weighted by the groups
_POINTS = 10
_SIMULATED = 50_000_000  # machine cycles for a point


def curves(result: BernoulliEvaluation, length: Length, seed: int, control: Control) -> Curves:
    line, machines = result.line, len(result.line.buffers) + 1
    most = _SIMULATED // (machines * REPLICATIONS)
    short = Length(min(length.cycles, CYCLES, most), min(length.warmup, MOST_WARMUP, most), REPLICATIONS // 2)

    def at(design: BernoulliLine, exact_states: int = _EXACT_STATES) -> BernoulliEvaluation:
        if (design.buffers, design.rule) == (line.buffers, line.rule):
            return result
        cells = design.mating.buffers[-1] * (400 + design.groups**2)
        slow = design.states > exact_states if result.method == "exact" else cells > _APPROXIMATE_CELLS
        return evaluate(design, "simulate" if slow else result.method, short, seed, control)

    thresholds = [at(line.under("waiting", size)) for size in _spread(line.mating.buffers[-1], line.waits_below)]
    waiting = [max(thresholds[1:], key=lambda point: point.value)] if thresholds[1:] else []
    policies = [at(line.under("random")), at(line.under("priority")), thresholds[0], *waiting]
    if result not in policies:
        policies.append(result)
    if line.policy != "optimal" and result.method != "approximate" and line.states <= OPTIMAL_STATES:
        policies.append(at(line.under("optimal"), OPTIMAL_STATES))
    rule = line if line.policy != "optimal" else max(thresholds, key=lambda point: point.value).line
    buffers = {side: [at(design, _EXACT_STATES // 4) for design in _resized(rule, side)] for side in ("main", "mating")}
    return Curves(policies, thresholds, buffers)


def _spread(most: int, own: int) -> list[int]:
    """Up to about `_POINTS` whole numbers from 1, closer together at the low end, where the curves bend."""
    sizes = np.arange(1, most + 1) if most <= _POINTS else np.rint(np.linspace(1, most**0.5, _POINTS) ** 2)
    return sorted({*map(int, sizes), own})


def _resized(line: BernoulliLine, side: str) -> list[BernoulliLine]:
    index = len(line.main.buffers) - 1 + (len(line.mating.buffers) if side == "mating" else 0)
    own = line.buffers[index]
    sizes = _spread(min(max(2 * own, _POINTS), MAX_BUFFER), own)
    return [line.with_buffers([*line.buffers[:index], size, *line.buffers[index + 1 :]]) for size in sizes]
