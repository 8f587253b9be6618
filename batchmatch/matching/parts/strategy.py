"""Plans part by part: exact where that is within reach, and otherwise searched, with a bound."""

from contextlib import suppress
from dataclasses import replace

from batchmatch.matching.bounds import bound_of
from batchmatch.matching.exact.network import build_network, combinations
from batchmatch.matching.exact.oracle import Budget, Oracle, Undecided
from batchmatch.matching.exact.sorted_pairs import FoldedPool, SortedPairs
from batchmatch.matching.exact.sorted_sets import SortedSets, lone_spread
from batchmatch.matching.exact.windows import optimise
from batchmatch.matching.parts.ties import Ties
from batchmatch.matching.products import sum_form
from batchmatch.matching.scoring import best_of, is_proven, is_whole, value_of
from batchmatch.matching.search import quick_plan, search
from batchmatch.model.control import Control
from batchmatch.model.errors import InputError
from batchmatch.model.problem import Problem, Solution

_SMALL = 40_000  # combinations
_FEW_KINDS = 400
_MOST_KINDS = 1_500
_MOST_PAIRS = 4e8


class PartPlanner:
    """Tries one method after another, cheapest first, until the plan is proven. `effort` scales every budget."""

    def __init__(self, problem: Problem, seed: int, control: Control, start: Solution, effort: float) -> None:
        self.problem, self.seed, self.control, self.start, self.effort = problem, seed, control, start, effort
        self.best = best_of(problem, start)

    def run(self, method: str) -> Solution:
        if method != "search" and self.by_sorting():
            return self.best
        self.take(Solution(None, bound=bound_of(self.problem)))
        if self.best.bound != float("inf"):
            self.take(Solution(quick_plan(self.problem, self.seed, self.control.share(0.3)), method="search"))
        if method == "search":
            self.by_search(1.0)
        elif method == "exact":
            self.exactly_or_refuse()
        elif not self.finished() or self.problem.objective == "yield":
            self.automatically()
        return self.best

    def bound(self) -> Solution:
        """A bound for judging some other plan: what the exact methods prove in a moment, with nothing to compile."""
        if not self.by_sorting():
            self.take(Solution(None, bound=bound_of(self.problem)))
            ties = Ties(self.problem)
            if self.is_easy(ties) and not self.finished():
                self.exactly(ties, 3.0, 1.0)
        return self.best

    def finished(self) -> bool:
        return is_proven(self.problem, self.best) or self.control.expired()

    def take(self, found: Solution) -> None:
        # Under yield a later plan of the same count is the better centred one.
        self.best = best_of(self.problem, found, self.best)

    def automatically(self) -> None:
        ties = Ties(self.problem)
        easy = self.is_easy(ties)
        if easy and self.exactly(ties, 20.0 if len(self.problem.slots) == 2 else 6.0, 0.6) and self.finished():
            return
        provable = not easy and _kinds(ties.problem) <= _FEW_KINDS
        counting = self.problem.objective == "yield"
        self.by_search(0.8 if counting or (provable and combinations(ties.problem) < 3e6) else 1.0)
        if provable and not self.finished():
            self.exactly(ties, 2.0, 0.5 if counting else 1.0)
        if counting and not self.finished():
            from batchmatch.matching.bounds.coarse import yield_bound

            self.take(Solution(None, bound=yield_bound(self.problem, Budget(3.0 * self.effort, self.control))))

    def is_easy(self, ties: Ties) -> bool:
        """Whether the exact methods are likely to finish, which spares the search its compilation."""
        merged = ties.problem
        if len(merged.slots) == len(merged.stocks) == 2 or combinations(merged) <= _SMALL:
            return True
        if _kinds(merged) > _FEW_KINDS:
            return False
        if 3 * _kinds(merged) <= _kinds(self.problem):
            return True
        limited = any(goal.hard for goal in merged.goals)
        network = build_network(merged, seconds=self.control.remaining() / 4) if limited else None
        return network is not None and network.low.shape[1] <= _SMALL

    def by_search(self, share: float) -> None:
        hopeless = self.best.bound == float("inf") or self.control.expired()
        if hopeless or (self.finished() and self.problem.objective != "yield"):
            return
        start = self.best.rows if self.best.rows is not None else self.start.rows
        rows = search(self.problem, self.seed, self.control.share(share), start, self.best.bound, self.effort)
        self.take(Solution(rows, method="search"))

    def by_sorting(self) -> bool:
        """Whether sorting settled the plan."""
        problem, budget = self.problem, Budget(30.0 * self.effort, self.control.share(0.7))
        oracle = _sorting_oracle(problem, budget)
        if oracle is None:
            return False
        in_order = Solution(oracle.in_order(), method="exact")
        no_choice = all(stock.total == problem.assemblies * stock.quantity for stock in problem.stocks)
        convex = isinstance(oracle, SortedSets) or oracle.form.linear or problem.objective != "loss"
        whole = is_whole(problem, in_order)
        if no_choice and whole and convex and in_order.rows is not None:
            self.best = replace(in_order, bound=value_of(problem, in_order.rows))
        else:
            self.take(optimise(problem, oracle, budget, best_of(problem, in_order, self.best)))
        return is_proven(problem, self.best)

    def exactly(self, ties: Ties, work: float, share: float) -> bool:
        """Whether an exact method could take the problem at all."""
        budget = Budget(work * self.effort, self.control.share(share))
        oracle = _general_oracle(ties.problem, budget)
        if oracle is not None:
            self.take(ties.expand(optimise(ties.problem, oracle, budget, ties.merge(self.best))))
        return oracle is not None

    def exactly_or_refuse(self) -> None:
        proven = is_proven(self.problem, self.best)
        if proven and self.problem.objective != "yield":
            self.best = replace(self.best, method="exact")
        elif not self.exactly(Ties(self.problem), 60.0, 1.0) and not proven and not self.control.expired():
            raise InputError(
                f"this batch has too many combinations ({combinations(self.problem):.2g}) for the method exact. "
                "Use the method auto, which searches and gives a bound, or plan by groups."
            )


def _kinds(problem: Problem) -> int:
    return sum(len(stock.counts) for stock in problem.stocks)


def _sorting_oracle(problem: Problem, budget: Budget) -> SortedPairs | FoldedPool | SortedSets | None:
    spread = lone_spread(problem)
    if spread is not None:
        return SortedSets(problem, spread, budget)
    simple = len(problem.goals) == 1 and len(problem.slots) <= 2
    form = sum_form(problem.goals[0].formula, problem.stocks) if simple else None
    if form is None:
        return None
    return (FoldedPool if len(problem.slots) > len(problem.stocks) else SortedPairs)(problem, form, budget)


def _general_oracle(problem: Problem, budget: Budget) -> Oracle | None:
    # Imported here, because a job that sorting settles should not wait for OR-Tools to load.
    if len(problem.slots) == len(problem.stocks) == 2 and combinations(problem) <= _MOST_PAIRS:
        from batchmatch.matching.exact.flows import Flows

        with suppress(Undecided):
            return Flows(problem, budget)
    network = build_network(problem, seconds=budget.control.remaining()) if _kinds(problem) <= _MOST_KINDS else None
    if network is None:
        return None
    from batchmatch.matching.exact.counts import Counts

    return Counts(network, budget)
