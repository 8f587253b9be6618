"""Planning on from assemblies that are built, wholly or in part."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from batchmatch.matching.reductions.sources import as_kinds, holders
from batchmatch.matching.scoring import size_of
from batchmatch.model.arrays import Bools, Ints
from batchmatch.model.problem import EMPTY, OpenRows, Problem, Solution, Stock


class Remainder:
    """What is still to be planned once the kept rows with no open place are set aside."""

    def __init__(
        self, whole: Problem, kept: Solution, numbers: Ints, unfinished: Bools, spans: Mapping[str, tuple[float, float]]
    ) -> None:
        """`kept` holds sources. `spans` has each characteristic's lowest and highest result in the finished rows."""
        assert kept.rows is not None
        self.kept, self.numbers, self.unfinished, self.spans = kept, numbers, unfinished, spans
        built = kept.select(~unfinished)
        self.size = size_of(built)
        self._stocks = tuple(_left(stock, built, whole.slots_of(index)) for index, stock in enumerate(whole.stocks))
        roles = None if whole.sharing is None else holders(whole, as_kinds(whole, built))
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


def _left(stock: Stock, built: Solution, slots: Bools) -> Stock:
    """Under use_all, kept combinations may have more empty places than the job allows. None is left then."""
    assert built.rows is not None
    sources = built.rows[:, slots]
    times = np.broadcast_to(1 if built.counts is None else built.counts[:, None], sources.shape)
    counts, parts = stock.counts.copy(), sources != EMPTY
    np.subtract.at(counts, np.searchsorted(stock.source, sources[parts]), times[parts])
    counts[stock.source < 0] -= times[~parts].sum()  # only a plan by groups has finished rows with empty places
    return replace(stock, counts=counts).select(np.flatnonzero(counts > 0))
