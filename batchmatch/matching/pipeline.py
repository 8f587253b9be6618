"""From a job to a checked plan, whether batchmatch makes the plan or the user brings it."""

from dataclasses import replace

import numpy as np

from batchmatch.grouping.binning import group_job
from batchmatch.matching.checker.verdict import Checker
from batchmatch.matching.diagnosis import check_defined, misfits, notes_on, shortfall_causes
from batchmatch.matching.methods import NO_START, STAGED_METHODS, quick_bound, solve
from batchmatch.matching.preference import solve_preferring
from batchmatch.matching.random_plan import random_assemblies
from batchmatch.matching.replanning import Remainder, as_kinds, as_sources
from batchmatch.matching.scoring import best_of, size_of
from batchmatch.model.arrays import Texts
from batchmatch.model.control import Control
from batchmatch.model.errors import InputError, listing
from batchmatch.model.job import Job
from batchmatch.model.problem import Problem, Solution
from batchmatch.model.results.plan import CheckedPlan, slot_columns
from batchmatch.model.settings import Match
from batchmatch.model.setup import match_of, problem_of
from batchmatch.model.written_plan import WrittenPlan


def make_plan(
    job: Job,
    method: str,
    seed: int,
    control: Control,
    start: WrittenPlan | None = None,
    keep: WrittenPlan | None = None,
) -> CheckedPlan:
    planning = _Planning(job, _match_for(job, method), seed, control)
    whole = planning.problem
    remainder = None if keep is None else planning.remainder(keep)
    problem = whole if remainder is None else remainder.problem
    first = NO_START if start is None else planning.start_of(start)

    def attempt(narrowed: Problem, share: Control) -> Solution:
        return planning.solve(narrowed, method, as_kinds(narrowed, first), share)

    narrowed, solution = solve_preferring(job, problem, control, attempt)
    solution = _in_file_order(narrowed, as_sources(narrowed, solution))
    plan = planning.judge(solution if remainder is None else remainder.joined(solution), narrowed, problem)
    if plan.faults:
        raise RuntimeError(
            f"the method {plan.method} made a wrong plan ({plan.faults[0]}). This is a fault in batchmatch."
        )
    return plan


def check_plan(job: Job, written: WrittenPlan, seed: int, control: Control) -> CheckedPlan:
    planning = _Planning(job, "groups" if written.by_groups else "parts", seed, control)
    problem = planning.problem
    given = replace(planning.given(written), bound=quick_bound(problem, control), method="check")
    plan = planning.judge(given, problem, problem, written)
    built = plan.outcome.assemblies
    if built != problem.assemblies and not plan.faults and problem.objective != "yield":
        plan.remarks.append(f"The plan has {built:,} assemblies where the job asks for {problem.assemblies:,}.")
    return plan


def _match_for(job: Job, method: str) -> Match:
    match = match_of(job)
    grouped = all(any(f.groups or f.edges or f.counts for f in c.features.values()) for c in job.components.values())
    if method in STAGED_METHODS and match == "parts":
        if grouped and job.plan.match is None:
            return "groups"
        raise InputError(
            f"{job.name}: the method {method} plans by groups. Give each component groups and set "
            'plan.match = "groups", or use the method auto to match part by part.'
        )
    if method == "search" and match == "groups":
        raise InputError(f"{job.name}: the method search matches part by part. For groups use the method exact or ga.")
    return match


class _Planning:
    def __init__(self, job: Job, match: Match, seed: int, control: Control) -> None:
        self.job, self.seed, self.control = job, seed, control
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

    def solve(self, problem: Problem, method: str, start: Solution, control: Control) -> Solution:
        if not problem.assemblies or method not in (*STAGED_METHODS, "random"):
            return solve(problem, method, self.seed, control, start)
        if method == "random":
            found = solve(problem, method, self.seed, control)
        else:
            from batchmatch.matching.groups.ga import multistage, refusal

            if reason := refusal(problem):
                raise InputError(f"{self.job.name}: {reason}")
            found = multistage(problem, self.groups, method, self.job.plan.ga, self.seed, control.share(0.85))
        return best_of(problem, found, start, Solution(None, bound=quick_bound(problem, control)))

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

    def start_of(self, written: WrittenPlan) -> Solution:
        given = self.given(written)
        usable = as_kinds(self.problem, given)
        if usable.rows is None and self.problem.assemblies:
            raise InputError(f"{written.name} uses a part twice, so it is no start. `batchmatch check` shows where.")
        if size_of(usable) < size_of(given):
            self.control.note(
                f"{size_of(given) - size_of(usable):,} assemblies of {written.name} need parts that are gone."
            )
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

    def judge(
        self, solution: Solution, narrowed: Problem, offered: Problem, written: WrittenPlan | None = None
    ) -> CheckedPlan:
        """`offered` holds the parts that were free to plan, and `narrowed` those of them that were preferred."""
        problem = self.problem
        everything_used = all(stock.total == size_of(solution) * stock.quantity for stock in problem.stocks)
        reasons = [] if everything_used else misfits(problem)
        checker = replace(self.checker, special_reasons=self._special(reasons, narrowed, offered))
        plan = checker.judge(solution, written)
        short = size_of(solution) < max(problem.assemblies, 1) and written is None
        remarks = shortfall_causes(self.job, problem, reasons, size_of(solution)) if short else []
        remarks += self._advice(plan) if written is None else []
        for before, after in zip(offered.stocks, narrowed.stocks, strict=True):
            if after.total < before.total:
                remarks.append(f"The plan and its bound are for the {after.total:,} preferred parts of {after.name}.")
        at_random = random_assemblies(problem, self.seed) if problem.assemblies else None
        baseline = None if at_random is None else checker.outcome(as_sources(problem, at_random))
        return replace(plan, remarks=remarks, random=baseline)

    def _special(self, reasons: list[Texts], narrowed: Problem, offered: Problem) -> dict[str, Texts]:
        special = {}
        for stock, own, before, after in zip(
            self.problem.stocks, reasons, offered.stocks, narrowed.stocks, strict=False
        ):
            size = len(self.groups[stock.name].counts if self.groups else self.job.components[stock.name].readings())
            special[stock.name] = np.full(size, "", dtype=object)
            if after is not before:
                special[stock.name][np.setdiff1d(before.source, after.source)] = "others are preferred"
            special[stock.name][stock.source[own != ""]] = own[own != ""]
        return special

    def _advice(self, plan: CheckedPlan) -> list[str]:
        problem, advice = self.problem, []
        if plan.value is None and problem.assemblies and any(g.hard for g in problem.goals) and plan.method != "random":
            most = solve(replace(problem, objective="yield"), "auto", self.seed, self.control, effort=0.2)
            if 0 < size_of(most) < problem.assemblies:
                advice.append(
                    f"{size_of(most):,} of the {problem.assemblies:,} assemblies can be built within the required "
                    'limits. To plan those, set plan.objective = "yield".'
                )
        return advice + (notes_on(plan, problem) if plan.value is not None else [])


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
