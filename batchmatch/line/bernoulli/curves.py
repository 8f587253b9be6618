"""A line under the other policies, thresholds and buffer sizes, for the report."""

import numpy as np

from batchmatch.line.bernoulli.methods import CYCLES, METHODS, MOST_WARMUP, REPLICATIONS, evaluate
from batchmatch.model.control import Control
from batchmatch.model.results.bernoulli_line import BernoulliEvaluation, BernoulliLine, Curves
from batchmatch.model.results.line import RunLength
from batchmatch.model.settings.bernoulli import MAX_BUFFER

OPTIMAL_STATES = 60_000  # up to which the report adds the optimal policy
_EXACT_STATES = 40_000  # beyond these a point is simulated, which is quicker
_APPROXIMATE_CELLS = 200_000  # likewise: mating places, weighted by the groups
_POINTS = 10
_SIMULATED = 50_000_000  # machine cycles for a point


def curves(result: BernoulliEvaluation, length: RunLength, seed: int, control: Control) -> Curves:
    line, machines = result.line, len(result.line.buffers) + 1
    most = _SIMULATED // (machines * REPLICATIONS)
    short = RunLength(REPLICATIONS // 2, min(length.cycles, CYCLES, most), min(length.warmup, MOST_WARMUP, most))

    def at(design: BernoulliLine, exact_states: int = _EXACT_STATES) -> BernoulliEvaluation:
        if (design.buffers, design.policy_label) == (line.buffers, line.policy_label):
            return result
        cells = design.mating.buffers[-1] * (400 + design.groups**2)
        slow = design.states > exact_states if result.method == "exact" else cells > _APPROXIMATE_CELLS
        return evaluate(design, "simulate" if slow else result.method, short, seed, control)

    policies = [at(design) for design in line.under_each(simple=True)]
    by_policy = {own.line.policy: own for own in policies}
    waiting = {
        name: [by_policy[never.policy], *map(at, others)]
        for name, (never, *others) in line.under_thresholds(_spread(line.mating.buffers[-1], line.waits_below)).items()
    }
    policies += [max(points[1:], key=lambda point: point.value) for points in waiting.values() if points[1:]]
    if result not in policies:
        policies.append(result)
    if line.is_simple and METHODS[result.method].follows_tables and line.states <= OPTIMAL_STATES:
        policies += [at(design, OPTIMAL_STATES) for design in line.under_each(simple=False)]
    thresholds = waiting.get(line.policy) or next(iter(waiting.values()))
    rule = line if line.is_simple else max(thresholds, key=lambda point: point.value).line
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
