"""One run of one method, timed and checked, for a comparison."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from batchmatch.grouping.binning import group_job
from batchmatch.grouping.like_numbered import like_numbered
from batchmatch.matching.checker.verdict import Checker
from batchmatch.matching.diagnosis import check_defined
from batchmatch.matching.groups.ga import multistage
from batchmatch.matching.in_order import directions
from batchmatch.matching.methods import STAGED_METHODS, quick_bound, solve
from batchmatch.matching.preference import solve_preferring
from batchmatch.matching.replanning import as_sources
from batchmatch.matching.scoring import hard_window, inside, size_of, spans
from batchmatch.model.control import Control
from batchmatch.model.job import Job
from batchmatch.model.problem import Problem, Solution
from batchmatch.model.results.comparison import Attempt
from batchmatch.model.results.plan import CheckedPlan
from batchmatch.model.settings import Match
from batchmatch.model.setup import problem_of

LIKE_NUMBERED = "like-numbered"
BASELINES = ("random", LIKE_NUMBERED)


class Entry(NamedTuple):
    """A row of the comparison."""

    name: str
    method: str
    match: Match


class Arena:
    """A job set up for plans by parts, or by groups."""

    def __init__(self, job: Job, match: Match) -> None:
        self.job = job
        self.groups = group_job(job) if match == "groups" else {}
        self.problem = problem_of(job, self.groups)
        check_defined(job, self.problem)

    def attempt(self, method: str, seed: int, control: Control) -> Attempt:
        """The clock covers the method alone: no reading, no checking, and no bound that it does not find itself."""
        started, problem = control.elapsed(), self.problem
        if method == LIKE_NUMBERED:
            narrowed, found = problem, self._like_numbered()
            problem = replace(problem, assemblies=size_of(found))
        else:
            narrowed, found = solve_preferring(
                self.job, problem, control, lambda part, share: self._solve(part, method, seed, share)
            )
        seconds = control.elapsed() - started
        plan = Checker(self.job, problem, self.groups).judge(as_sources(narrowed, found))
        if plan.faults and method not in BASELINES:
            raise RuntimeError(
                f"the method {method} made a wrong plan ({plan.faults[0]}). This is a fault in batchmatch."
            )
        return Attempt(
            seed,
            None if plan.faults else plan.value,
            plan.bound,
            plan.status == "optimal",
            plan.outcome.assemblies,
            plan.surplus_parts,
            len(np.unique(plan.rows, axis=0)) if self.groups else None,
            self._on_parts(plan, seed),
            seconds,
        )

    def bound(self, control: Control) -> float | None:
        """For when no method in the comparison gives one."""
        only_bound = Solution(None, bound=quick_bound(self.problem, control))
        return Checker(self.job, self.problem, self.groups).judge(only_bound).bound

    def _solve(self, problem: Problem, method: str, seed: int, control: Control) -> Solution:
        if method in STAGED_METHODS and problem.assemblies:
            return multistage(problem, self.groups, method, self.job.plan.ga, seed, control)
        return solve(problem, method, seed, control)

    def _like_numbered(self) -> Solution:
        """Combinations that would break hard limits are not built."""
        problem = self.problem
        if not problem.assemblies:
            return Solution(None)
        edges = {name: own.edges for name, own in self.groups.items()}
        counts = {name: own.counts for name, own in self.groups.items()}
        groups, built = like_numbered(self.job, edges, counts, directions(problem), problem.assemblies)
        sources = [problem.stocks[slot.stock].source for slot in problem.slots]
        columns = [np.searchsorted(source, own) for source, own in zip(sources, groups.T, strict=True)]
        rows = np.column_stack(columns)
        good = inside(*spans(problem, rows), hard_window(problem))
        if not good.any() and problem.objective != "yield":
            return Solution(None)
        return Solution(rows[good], built[good].astype(np.int64), method=LIKE_NUMBERED)

    def _on_parts(self, plan: CheckedPlan, seed: int) -> float | None:
        """A group plan is valued at its worst case. This is its value on the terms of a part plan."""
        if plan.value is None or not self.groups or any(own.of_part is None for own in self.groups.values()):
            return None
        rng, columns, first = np.random.default_rng(seed), [], 0
        assemblies = np.repeat(plan.rows, plan.outcome.counts, axis=0)
        for stock in self.problem.stocks:
            wanted, of_part = assemblies[:, first : first + stock.quantity].ravel(), self.groups[stock.name].of_part
            assert of_part is not None
            shuffled = np.lexsort((rng.random(len(of_part)), of_part))
            order = np.argsort(wanted, kind="stable")
            rank = np.arange(len(wanted)) - np.searchsorted(wanted[order], wanted[order])
            dealt = np.empty_like(wanted)
            dealt[order] = shuffled[np.searchsorted(of_part[shuffled], wanted[order]) + rank]
            columns.append(dealt.reshape(-1, stock.quantity))
            first += stock.quantity
        checker = Checker(self.job, replace(self._part_problem, assemblies=len(assemblies)), {})
        return checker.judge(Solution(np.hstack(columns))).value

    @cached_property
    def _part_problem(self) -> Problem:
        return problem_of(self.job, {})


def attempt_afresh(job: Job, entry: Entry, seed: int, time_limit: float | None) -> Attempt:
    """For another process."""
    return Arena(job, entry.match).attempt(entry.method, seed, Control(time_limit))
