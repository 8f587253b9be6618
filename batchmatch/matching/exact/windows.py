"""All four objectives as a search over windows of the characteristics."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from batchmatch.matching.exact.oracle import Budget, Oracle, Undecided, Window
from batchmatch.matching.scoring import best_of, hard_window, is_whole, size_of, spans, value_of
from batchmatch.model.arrays import Floats
from batchmatch.model.problem import Problem, Solution

_CENTRING_WORK = 3.0
_CENTRING_PRECISION = 0.01  # of large batches only: the centring is no part of the proof


def optimise(problem: Problem, oracle: Oracle, budget: Budget, known: Solution) -> Solution:
    """The optimal plan, or at the end of the budget the best so far. `known` brings a plan or a bound, if any."""
    window = hard_window(problem)
    known = replace(known, method="exact")
    try:
        if problem.objective == "yield":
            known = best_of(problem, replace(oracle.most(window, problem.assemblies), method="exact"), known)
            return _centred(problem, oracle, budget, known)
        if not is_whole(problem, known):
            first = oracle.fill(window, problem.assemblies)
            if first is None:
                return Solution(None, bound=math.inf, method="exact")
            known = replace(first, bound=known.bound, method="exact")
        if problem.objective == "loss":
            return best_of(problem, replace(oracle.cheapest(window, known), method="exact"), known)
    except Undecided:
        return known
    return _Narrowing(problem, oracle, budget, known).run()


def window_of(problem: Problem, plan: Solution) -> Window:
    """A window in which any plan of the same size is as good as `plan`; for loss, just the hard limits."""
    low, high = hard_window(problem)
    if problem.objective == "loss" or plan.rows is None:
        return low, high
    bottom, top = _extent(problem, plan)
    reach = value_of(centring(problem, size_of(plan)) if problem.objective == "yield" else problem, plan.rows)
    for k, goal in enumerate(problem.goals):
        if goal.scored:
            aim = goal.centre if problem.objective == "yield" else goal.target
            middle = (bottom[k] + top[k]) / 2 if problem.objective == "range" else aim
            half = reach * goal.scale / (2 if problem.objective == "range" else 1) + goal.tolerance / 2
            low[k], high[k] = max(low[k], middle - half), min(high[k], middle + half)
    return low, high


def centring(problem: Problem, assemblies: int) -> Problem:
    """The second step of yield: that many assemblies, as near their centres as can be."""
    goals = tuple(replace(goal, target=goal.centre) for goal in problem.goals)
    return replace(problem, goals=goals, objective="deviation", assemblies=assemblies)


def _centred(problem: Problem, oracle: Oracle, budget: Budget, plan: Solution) -> Solution:
    """The worst assembly as near the centre as can be, and then the others."""
    size = size_of(plan)
    if size == 0:
        return plan
    budget.left = min(budget.left, _CENTRING_WORK)
    precision = _CENTRING_PRECISION if len(plan.rows if plan.rows is not None else ()) > 20_000 else 0.0
    step = centring(problem, size)
    best = _Narrowing(step, oracle, budget, replace(plan, bound=None), precision).run()
    if problem.match == "parts":
        with suppress(Undecided):
            budget.left = _CENTRING_WORK / 3
            best = oracle.cheapest(window_of(step, best), best)
    return replace(best, bound=plan.bound, method=plan.method)


def _extent(problem: Problem, plan: Solution) -> Window:
    assert plan.rows is not None
    low, high = spans(problem, plan.rows)
    taken = np.array([goal.taken or (math.inf, -math.inf) for goal in problem.goals])
    return np.minimum(low.min(axis=1), taken[:, 0]), np.maximum(high.max(axis=1), taken[:, 1])


class _Narrowing:
    """Bisection on the value. For a range, each trial is a branch and bound on where the windows begin."""

    def __init__(self, problem: Problem, oracle: Oracle, budget: Budget, known: Solution, precision: float = 0) -> None:
        assert known.rows is not None
        self.problem, self.oracle, self.budget, self.precision = problem, oracle, budget, precision
        self.best, self.value, self.bound = known, value_of(problem, known.rows), max(known.bound or 0.0, 0.0)
        self.hard = hard_window(problem)
        self.scales = np.array([goal.scale for goal in problem.goals])
        self.scored = np.array([goal.scored for goal in problem.goals])
        self.noise = np.array([goal.tolerance for goal in problem.goals])
        self.taken = np.array([goal.taken or (math.inf, -math.inf) for goal in problem.goals])
        self.boxes: list[Window] = [(np.full(len(self.scales), -np.inf), self.taken[:, 0].copy())]

    def run(self) -> Solution:
        step = self.problem.margin(self.value) / 2
        probe = self.bound > 0
        with suppress(Undecided):
            while self.value - self.bound > max(1.5 * step, self.precision * self.value):
                self.budget.control.report(f"Proving: best {self.value:.6g}, bound {self.bound:.6g}")
                # Values are discrete, so after a failure the best plan is often the optimum: ask just that.
                trial = self.value - step if probe and not self.precision else (self.bound + self.value) / 2
                reached = self.reaches(trial)
                self.bound = self.bound if reached else trial
                probe = not (reached or probe)
        proven = self.value - self.bound <= 1.5 * step
        return replace(self.best, bound=self.value if proven else self.bound, method="exact")

    def reaches(self, trial: float) -> bool:
        width = trial * self.scales
        if self.problem.objective == "deviation":
            targets = np.array([goal.target for goal in self.problem.goals])
            return self.fill(targets - width, targets + width) is not None
        boxes = list(self.boxes)
        while boxes:
            first, last = boxes.pop()
            earliest = np.maximum(first, self.taken[:, 1] - width)
            plan = None if (self.scored & (earliest > last)).any() else self.fill(earliest, last + width)
            if plan is None:
                continue
            low, high = _extent(self.problem, plan)
            excess = np.where(self.scored, (high - low - width - self.noise) / self.scales, -np.inf)
            k = int(np.argmax(excess))
            if excess[k] <= 0:
                self.boxes = [*boxes, (first, last)]  # what failed at this width fails at every smaller one
                return True
            cut = (low[k] + high[k] - width[k]) / 2  # neither half can hold this plan again
            at_k = np.arange(len(first)) == k
            boxes += [(first, np.where(at_k, cut, last)), (np.where(at_k, cut, first), last)]
        return False

    def fill(self, low: Floats, high: Floats) -> Solution | None:
        low = np.maximum(self.hard[0], np.where(self.scored, low, -np.inf))
        high = np.minimum(self.hard[1], np.where(self.scored, high, np.inf))
        self.budget.spend(3e-4)
        plan = None if (low > high).any() else self.oracle.fill((low, high), self.problem.assemblies)
        if plan is not None and plan.rows is not None:
            value = value_of(self.problem, plan.rows)
            if value < self.value:
                self.best, self.value = plan, value
        return plan
