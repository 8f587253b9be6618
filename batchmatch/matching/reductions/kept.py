"""Planning on from assemblies that are built, wholly or in part."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from batchmatch.matching.reductions.sources import as_kinds, holders, uses
from batchmatch.matching.scoring import size_of
from batchmatch.model.arrays import Bools, Ints
from batchmatch.model.problem import OpenRows, Problem, Solution


class Remainder:
    """What is still to be planned once the kept rows with no open place are set aside."""

    def __init__(
        self, whole: Problem, kept: Solution, numbers: Ints, unfinished: Bools, spans: Mapping[str, tuple[float, float]]
    ) -> None:
        """`kept` holds sources. `spans` has each characteristic's lowest and highest result in the finished rows."""
        assert kept.rows is not None
        self.kept, self.numbers, self.unfinished, self.spans = kept, numbers, unfinished, spans
        built = as_kinds(whole, kept.select(~unfinished))
        self.size = size_of(built)
        left = ((stock, stock.counts - own) for stock, own in zip(whole.stocks, uses(whole, built), strict=True))
        self._stocks = tuple(replace(stock, counts=own).select(np.flatnonzero(own)) for stock, own in left)
        roles = None if whole.sharing is None else holders(whole, built)
        self._sharing = None if whole.sharing is None or roles is None else whole.sharing.without(roles >= 0)
        self._open_rows = (
            OpenRows(kept.rows[unfinished], whole.assemblies - size_of(kept)) if unfinished.any() else None
        )

    def of(self, whole: Problem) -> Problem:
        goals = whole.goals
        if self.size and not whole.objective.uses_target:
            goals = tuple(replace(goal, taken=self.spans.get(goal.name)) for goal in goals)
        return replace(
            whole,
            stocks=self._stocks,
            goals=goals,
            assemblies=whole.assemblies - self.size,
            sharing=self._sharing,
            open_rows=self._open_rows,
        )
