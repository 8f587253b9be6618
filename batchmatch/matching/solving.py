"""From a problem to a solution, by any method."""

import math
from dataclasses import replace

import numpy as np

from batchmatch.matching.methods import BOUND, Method, Request, method_named
from batchmatch.matching.proof import solve_truly, sound_start, truly_good
from batchmatch.matching.reductions.open_rows import solve_open_rows
from batchmatch.matching.reductions.shared import solve_divided, solve_shared
from batchmatch.model.control import Control
from batchmatch.model.formulas.formula import Node
from batchmatch.model.problem import Goal, Problem, Solution

NO_START = Solution(None)
_BOUND_EFFORT = {"parts": 0.5, "groups": 0.2}


def solve(
    problem: Problem, method: str, seed: int, control: Control, start: Solution = NO_START, effort: float = 1.0
) -> Solution:
    """For callers that have a problem and no job."""
    return answer(method_named(method), Request(problem, method, seed, control, start, effort))


def answer(method: Method, request: Request) -> Solution:
    problem = request.problem
    if problem.sharing is not None or problem.open_rows is not None:
        request = replace(request, start=sound_start(problem, request.start))

    def plain(own: Problem, start: Solution, share: float = 1.0) -> Solution:
        control = request.control if share == 1 else request.control.share(share)
        step = replace(request, control=control, effort=share * request.effort)
        if not method.gives_bound:
            return truly_good(own, method.solve(replace(step, problem=own, start=start)))
        return solve_truly(
            _without_abs(own), start, lambda part, first: method.solve(replace(step, problem=part, start=first))
        )

    def again(own: Problem, start: Solution, share: float) -> Solution:
        step = replace(
            request, problem=own, start=start, control=request.control.share(share), effort=share * request.effort
        )
        return answer(method, step)

    if problem.assemblies and problem.risk is not None:
        return _on_chances(method, request)
    if problem.assemblies and problem.open_rows is not None:
        return solve_open_rows(problem, request.start, again)
    if problem.assemblies and problem.sharing is None:
        return plain(problem, request.start)
    if problem.assemblies and method.gives_bound:
        return solve_shared(problem, request.start, request.seed, plain)
    if problem.assemblies:
        return solve_divided(problem, NO_START, np.random.default_rng(request.seed), plain)
    if problem.objective.builds_all:
        return Solution(None, bound=math.inf, method="exact")
    return Solution(problem.no_rows(), np.zeros(0, dtype=np.int64) if problem.match == "groups" else None, 0.0, "exact")


def _on_chances(method: Method, request: Request) -> Solution:
    from batchmatch.matching.gauge.confident import solve_confident
    from batchmatch.matching.gauge.expected import solve_expected

    problem = request.problem
    if problem.objective.by_chances:
        return solve_expected(method, request, answer)
    if problem.risk is not None and problem.risk.binds:
        return solve_confident(method, request, answer)
    return answer(method, replace(request, problem=replace(problem, risk=None)))  # only another step needs them


def quick_bound(problem: Problem, control: Control) -> float | None:
    """A bound to set beside a plan that came with none."""
    return answer(BOUND, Request(problem, BOUND.name, 0, control, NO_START, _BOUND_EFFORT[problem.match])).bound


def _without_abs(problem: Problem) -> Problem:
    """To make abs(a - b) small is to bring a - b near 0, which has the fast methods of a sum. So is spread(a, b)."""

    def signed(goal: Goal) -> Goal:
        root = goal.formula.nodes[-1]
        of_two = root.op == "spread" and len(root.args) == 2 and len({v.component for v in goal.formula.variables}) == 2
        aims_at_zero = problem.objective.uses_target and problem.objective.aim(goal) == 0
        if (
            not (root.op == "abs" or of_two)
            or (goal.scored and not aims_at_zero)
            or (goal.hard and not goal.low <= 0 <= goal.high)
        ):
            return goal
        inner = Node("sum", root.args, (1.0, -1.0)) if of_two else goal.formula.nodes[root.args[0]]
        return replace(goal, formula=goal.formula.rooted_at(inner), low=-goal.high)

    counts_misses = problem.objective.additive and not problem.objective.unit_power  # it reads the limits itself
    plain = problem.match == "parts" and not problem.earlier and not counts_misses
    return replace(problem, goals=tuple(map(signed, problem.goals))) if plain else problem
