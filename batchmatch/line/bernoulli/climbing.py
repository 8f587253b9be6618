"""Local search over thresholds and splits of the buffer space."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator

from batchmatch.line.interrupts import stop_if_asked
from batchmatch.model.control import Control
from batchmatch.model.results.bernoulli_line import BernoulliEvaluation, BernoulliLine

_GAIN = 1e-9  # a smaller one is rounding


class Judge:
    """Evaluates each design once. One that it cannot or may no longer evaluate scores lowest."""

    def __init__(
        self, evaluate: Callable[[BernoulliLine], BernoulliEvaluation | None], budget: float, control: Control
    ) -> None:
        self._evaluate, self._budget, self._control = evaluate, budget, control
        self._seen: dict[tuple[tuple[int, ...], str], BernoulliEvaluation | None] = {}
        self.spent = False

    @property
    def results(self) -> list[BernoulliEvaluation]:
        return [result for result in self._seen.values() if result is not None]

    def result(self, line: BernoulliLine) -> BernoulliEvaluation | None:
        key = (line.buffers, line.rule)
        if key not in self._seen:
            if len(self._seen) >= self._budget:
                self.spent = True
                return None
            self._control.report(f"Trying buffers {', '.join(map(str, line.buffers))}: {line.rule}")
            result = self._evaluate(line)
            stop_if_asked(self._control)  # a simulation that was cut short is not comparable
            self._seen[key] = result
        return self._seen[key]

    def score(self, line: BernoulliLine) -> float:
        result = self.result(line)
        return -math.inf if result is None else result.value

    def best(self, lines: Iterable[BernoulliLine]) -> BernoulliLine:
        """The first of the best."""
        return best_of(lines, self.score)


def best_of(lines: Iterable[BernoulliLine], score: Callable[[BernoulliLine], float]) -> BernoulliLine:
    first, *others = lines
    score(first)
    for line in others:
        if score(line) > score(first) + _GAIN:
            first = line
    return first


def climb(judge: Judge, line: BernoulliLine, move_buffers: bool, step: int = 1) -> BernoulliLine:
    """Change the rule and the split by `step` while that pays, then by half as much."""
    while step:
        moved = judge.best([line, *_other_rules(line, step)])
        if move_buffers:
            moved = _move_capacity(judge, moved, step)
        if moved is line:
            step //= 2
        line = moved
    return line


def _other_rules(line: BernoulliLine, step: int) -> list[BernoulliLine]:
    if line.policy == "optimal":
        return []
    near = [line.under("waiting", max(line.waits_below + change, 1)) for change in (-step, step)]
    return [*near, line.under("priority"), line.under("random")] if line.waits_below == 1 else near


def _move_capacity(judge: Judge, line: BernoulliLine, step: int) -> BernoulliLine:
    for giver, taker in _promising_pairs(judge, line, step):
        if line.buffers[giver] > step:
            line = judge.best([line, _resized(line, {giver: -step, taker: step})])
    return line


def _promising_pairs(judge: Judge, line: BernoulliLine, step: int) -> Iterator[tuple[int, int]]:
    """With many buffers: from those that would miss places least to those that would gain most."""
    buffers = range(len(line.buffers))
    if len(buffers) <= 4:
        yield from itertools.permutations(buffers, 2)
        return
    givers = [i for i in buffers if line.buffers[i] > step]
    givers.sort(key=lambda i: -judge.score(_resized(line, {i: -step})))
    takers = sorted(buffers, key=lambda i: -judge.score(_resized(line, {i: step})))
    pairs = [*itertools.product(givers[:2], takers[:2]), *zip(givers[2:], takers[2 : len(buffers) // 2], strict=False)]
    yield from ((giver, taker) for giver, taker in pairs if giver != taker)


def _resized(line: BernoulliLine, changes: dict[int, int]) -> BernoulliLine:
    return line.with_buffers([size + changes.get(i, 0) for i, size in enumerate(line.buffers)])
