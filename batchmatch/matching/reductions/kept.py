"""Planning on from an earlier plan: as a start, or keeping the assemblies that are already built."""

from dataclasses import replace

import numpy as np

from batchmatch.matching.scoring import size_of, value_of
from batchmatch.model.arrays import Ints
from batchmatch.model.problem import Problem, Solution


def as_sources(problem: Problem, solution: Solution) -> Solution:
    """Rows of kinds to rows of indexes among the ids, or of group numbers."""
    if solution.rows is None:
        return solution
    columns = [problem.stocks[slot.stock].source[solution.rows[:, s]] for s, slot in enumerate(problem.slots)]
    return replace(solution, rows=np.column_stack(columns))


def as_kinds(problem: Problem, solution: Solution) -> Solution:
    """The reverse, without the rows that need a part which the problem does not have."""
    if solution.rows is None or not problem.assemblies:
        return Solution(None)
    rows = np.empty_like(solution.rows)
    for s, slot in enumerate(problem.slots):
        source, wanted = problem.stocks[slot.stock].source, solution.rows[:, s]
        at = np.minimum(np.searchsorted(source, wanted), len(source) - 1)
        rows[:, s] = np.where(source[at] == wanted, at, -1)
    usable = (rows >= 0).all(axis=1) & (True if solution.counts is None else solution.counts > 0)
    kinds = Solution(rows[usable], None if solution.counts is None else solution.counts[usable], method="start")
    return kinds if all((left >= 0).all() for left in _left(problem, kinds)) else Solution(None)


def _left(problem: Problem, plan: Solution) -> list[Ints]:
    assert plan.rows is not None
    left = [stock.counts.copy() for stock in problem.stocks]
    for s, slot in enumerate(problem.slots):
        np.subtract.at(left[slot.stock], plan.rows[:, s], 1 if plan.counts is None else plan.counts)
    return left


class Remainder:
    """What is still to be planned once the assemblies `built` (rows of kinds) are set aside."""

    def __init__(self, whole: Problem, built: Solution, spans: dict[str, tuple[float, float]]) -> None:
        assert built.rows is not None
        self.whole, self.built = whole, built
        self.size = size_of(built)
        self.value = value_of(whole, built.rows, built.counts)
        left = zip(whole.stocks, _left(whole, built), strict=True)
        self.problem = replace(
            whole,
            stocks=tuple(replace(stock, counts=own).select(np.flatnonzero(own)) for stock, own in left),
            goals=tuple(replace(g, taken=spans[g.name]) for g in whole.goals)
            if not whole.objective.uses_target
            else whole.goals,
            assemblies=whole.assemblies - self.size,
        )

    def joined(self, rest: Solution) -> Solution:
        """The whole plan, from the rest's. Both are in sources. The bound holds for plans that keep what is built."""
        built = as_sources(self.whole, self.built)
        if not self.problem.assemblies:
            return replace(built, bound=self.value, method="exact")
        bound = rest.bound
        if bound is not None:
            bound = self.whole.objective.joined(self.value, self.size, bound, self.problem.assemblies)
        if rest.rows is None:
            return replace(rest, bound=bound)
        assert built.rows is not None
        counts = None if built.counts is None or rest.counts is None else np.concatenate([built.counts, rest.counts])
        stages = None if rest.stage_of_row is None else np.pad(rest.stage_of_row, (len(built.rows), 0))
        return replace(rest, rows=np.vstack([built.rows, rest.rows]), counts=counts, bound=bound, stage_of_row=stages)
