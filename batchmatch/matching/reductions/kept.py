"""Planning on from an earlier plan: as a start, or keeping the assemblies that are already built."""

from dataclasses import replace

import numpy as np

from batchmatch.matching.reductions.sources import as_sources, holders, uses
from batchmatch.matching.scoring import size_of, value_of
from batchmatch.model.problem import Problem, Solution


class Remainder:
    """What is still to be planned once the assemblies `built` (rows of kinds) are set aside."""

    def __init__(self, whole: Problem, built: Solution, spans: dict[str, tuple[float, float]]) -> None:
        assert built.rows is not None
        self.whole, self.built = whole, built
        self.size = size_of(built)
        self.value = value_of(whole, built.rows, built.counts)
        left = ((stock, stock.counts - own) for stock, own in zip(whole.stocks, uses(whole, built), strict=True))
        roles = None if whole.sharing is None else holders(whole, built)
        self.problem = replace(
            whole,
            stocks=tuple(replace(stock, counts=own).select(np.flatnonzero(own)) for stock, own in left),
            goals=tuple(replace(g, taken=spans[g.name]) for g in whole.goals)
            if not whole.objective.uses_target
            else whole.goals,
            assemblies=whole.assemblies - self.size,
            sharing=None if whole.sharing is None or roles is None else whole.sharing.without(roles >= 0),
        )

    def joined(self, rest: Solution) -> Solution:
        """The whole plan, from the rest's. Both are in sources. The bound holds for plans that keep what is built."""
        built = as_sources(self.whole, self.built)
        if not self.problem.assemblies:
            return replace(built, bound=self.value, method="exact")
        # Which of the shared parts went into the kept combinations is not known, so nothing can be proven of the rest.
        bound = None if self.whole.sharing and self.whole.match == "groups" else rest.bound
        if bound is not None:
            bound = self.whole.objective.joined(self.value, self.size, bound, self.problem.assemblies)
        if rest.rows is None:
            return replace(rest, bound=bound)
        assert built.rows is not None
        counts = None if built.counts is None or rest.counts is None else np.concatenate([built.counts, rest.counts])
        stages = None if rest.stage_of_row is None else np.pad(rest.stage_of_row, (len(built.rows), 0))
        return replace(rest, rows=np.vstack([built.rows, rest.rows]), counts=counts, bound=bound, stage_of_row=stages)
