"""From a job to a checked plan, whether batchmatch makes the plan or the user brings it."""

from dataclasses import replace

import numpy as np

from batchmatch.grouping.sorting import group_job
from batchmatch.matching.checker.verdict import Checker
from batchmatch.matching.explanation import Solved, explained
from batchmatch.matching.finishing import solver_control
from batchmatch.matching.methods import Method, Request, method_named
from batchmatch.matching.proof import closed, truly_good
from batchmatch.matching.reductions.kept import Remainder
from batchmatch.matching.reductions.preference import solve_preferring
from batchmatch.matching.reductions.sources import as_kinds, as_sources
from batchmatch.matching.scoring import best_of, is_whole, size_of
from batchmatch.matching.solving import NO_START, answer, quick_bound
from batchmatch.matching.undefined import check_defined, refuse_if_never_defined
from batchmatch.model.control import Control
from batchmatch.model.errors import InputError, listing
from batchmatch.model.job import Job
from batchmatch.model.problem import Problem, Solution
from batchmatch.model.results.plan import CheckedPlan, slot_columns
from batchmatch.model.settings import Match
from batchmatch.model.setup import match_of, problem_of
from batchmatch.model.written_plan import WrittenPlan

_SHARE_BEFORE_BOUND = 0.85


def make_plan(
    job: Job,
    method: str,
    seed: int,
    control: Control,
    start: WrittenPlan | None = None,
    keep: WrittenPlan | None = None,
) -> CheckedPlan:
    chosen = method_named(method)
    planning = Planning(job, _match_for(job, chosen))
    remainder = None if keep is None else planning.remainder(keep)
    first = NO_START if start is None else planning.start_of(start, control)
    solved = planning.solve(chosen, seed, solver_control(planning.problem, control), first, remainder)
    if not size_of(solved.solution):
        refuse_if_never_defined(job, planning.problem)
    return explained(planning.check(solved), planning.problem, solved, seed, control)


def check_plan(job: Job, written: WrittenPlan, seed: int, control: Control) -> CheckedPlan:
    planning = Planning(job, "groups" if written.by_groups else "parts")
    problem = planning.problem
    given = replace(planning.given(written), bound=quick_bound(problem, control), method="check")
    own = replace(as_kinds(problem, given), bound=given.bound)
    if size_of(own) == size_of(given) and is_whole(problem, own):
        given = replace(given, bound=closed(problem, own).bound)
    plan = planning.checker.judge(given, written)
    if not size_of(given) and (problem.objective.builds_all or given.bound != 0):
        plan = replace(
            plan, status="infeasible", faults=[*plan.faults, "it has no assemblies, and the job asks for some"]
        )
    return explained(plan, problem, Solved(given, problem, problem, written), seed, control)


def _match_for(job: Job, method: Method) -> Match:
    match = match_of(job)
    if match in method.solvers:
        return match
    if match == "groups":
        raise InputError(
            f"{job.name}: the method {method.name} matches part by part. For groups use the method exact or ga."
        )
    if job.plan.match is None and all(component.grouped for component in job.components.values()):
        return "groups"
    raise InputError(
        f"{job.name}: the method {method.name} plans by groups. Give each component groups and set "
        'plan.match = "groups", or use the method auto to match part by part.'
    )


class Planning:
    """A job set up for plans by parts, or by groups. Every plan goes this way: set up, `solve`, `check`."""

    def __init__(self, job: Job, match: Match) -> None:
        self.job = job
        self.groups = group_job(job) if match == "groups" else {}
        self.problem = problem_of(job, self.groups)
        self.checker = Checker(job, self.problem, self.groups)
        check_defined(job, self.problem)
        taken = {"count", "stage", *(f"{name}_{end}" for name in job.characteristics for end in ("min", "max"))}
        clashes = taken.intersection(column for own in slot_columns(job).values() for column in own)
        if self.groups and clashes:
            raise InputError(
                f"{job.name}: plan.csv would have two columns named '{min(clashes)}'. Rename the component."
            )

    def solve(
        self,
        method: Method,
        seed: int,
        control: Control,
        start: Solution = NO_START,
        remainder: Remainder | None = None,
        effort: float = 1.0,
        add_bound: bool = True,
    ) -> Solved:
        """With `add_bound`, a method that gives no bound gets one."""

        def attempt(problem: Problem, share: Control) -> Solution:
            first, adding = as_kinds(problem, start), add_bound and not method.gives_bound
            own = share.share(_SHARE_BEFORE_BOUND) if adding else share
            try:
                found = answer(
                    method, Request(problem, method.name, seed, own, first, effort, self.groups, self.job.plan.ga)
                )
            except InputError as refusal:
                raise InputError(f"{self.job.name}: {refusal}") from None
            if not adding:
                return found
            bound = Solution(None, bound=quick_bound(problem, share))
            return closed(problem, best_of(problem, found, truly_good(problem, first), bound))

        offered = self.problem if remainder is None else remainder.problem
        preferred, solution = solve_preferring(self.job, offered, control, attempt)
        solution = _in_file_order(preferred, as_sources(preferred, solution))
        return Solved(solution if remainder is None else remainder.joined(solution), offered, preferred)

    def check(self, solved: Solved) -> CheckedPlan:
        plan = self.checker.judge(solved.solution)
        if plan.faults:
            raise RuntimeError(
                f"the method {plan.method} made a wrong plan ({plan.faults[0]}). This is a fault in batchmatch."
            )
        return plan

    def given(self, written: WrittenPlan) -> Solution:
        if written.by_groups != bool(self.groups):
            kinds = ("groups", "parts") if written.by_groups else ("parts", "groups")
            raise InputError(
                f'{written.name} is a plan by {kinds[0]}. Set plan.match = "{kinds[0]}", not "{kinds[1]}".'
            )
        if not self.groups:
            return Solution(written.rows)
        sizes = [len(self.groups[self.problem.stocks[slot.stock].name].counts) for slot in self.problem.slots]
        return Solution(np.where(written.rows < sizes, written.rows, -1), written.counts)

    def start_of(self, written: WrittenPlan, control: Control) -> Solution:
        given = self.given(written)
        usable = as_kinds(self.problem, given)
        if usable.rows is None and self.problem.assemblies:
            raise InputError(f"{written.name} uses a part twice, so it is no start. `batchmatch check` shows where.")
        if size_of(usable) < size_of(given):
            control.note(f"{size_of(given) - size_of(usable):,} assemblies of {written.name} need parts that are gone.")
        return given

    def remainder(self, written: WrittenPlan) -> Remainder | None:
        given = self.given(written)
        built = self.checker.judge(given, written)
        if built.faults:
            raise InputError(
                f"{written.name} cannot be kept: {listing(built.faults, 3)}. "
                "Keep the built parts' files in the job beside the new ones, or take those rows out."
            )
        if built.outcome.assemblies > self.problem.assemblies:
            raise InputError(f"{written.name} has more assemblies than plan.assemblies asks for. Raise that.")
        spans = {name: (own.min, own.max) for name, own in built.outcome.statistics.items()}
        return Remainder(self.problem, as_kinds(self.problem, given), spans) if built.outcome.assemblies else None


def _in_file_order(problem: Problem, solution: Solution) -> Solution:
    """Assemblies in the order of the first component's file, which is the order in which its parts lie."""
    if solution.rows is None or problem.match == "groups":
        return solution
    rows, first = solution.rows.copy(), 0
    for stock in problem.stocks:
        if stock.quantity > 1 and stock.name not in problem.linked:
            rows[:, first : first + stock.quantity].sort(axis=1)
        first += stock.quantity
    return replace(solution, rows=rows[np.argsort(rows[:, 0])])
