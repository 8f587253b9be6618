"""Why a plan is as it is: the reasons for its surplus, what limits it, and the random baseline beside it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from batchmatch.matching.bounds.groups import mean_widths
from batchmatch.matching.checker.verdict import Checker
from batchmatch.matching.random_plan import random_assemblies
from batchmatch.matching.reductions.kept import Remainder
from batchmatch.matching.reductions.preference import prefers
from batchmatch.matching.reductions.shared import divided
from batchmatch.matching.reductions.sources import as_sources
from batchmatch.matching.scoring import hard_window, inside, size_of, spans, stock_reach
from batchmatch.matching.solving import solve
from batchmatch.matching.steps.choice import for_solvers
from batchmatch.matching.undefined import named
from batchmatch.model.arrays import Ints, Texts
from batchmatch.model.control import Control
from batchmatch.model.errors import listing
from batchmatch.model.formulas.intervals import is_tight
from batchmatch.model.formulas.random_assembly import moments
from batchmatch.model.formulas.separable import separate
from batchmatch.model.job import Job
from batchmatch.model.objectives import objective_named
from batchmatch.model.problem import Goal, Problem, Solution
from batchmatch.model.results.plan import CheckedPlan, Surplus
from batchmatch.model.written_plan import WrittenPlan

_MOST_LISTED = 600_000
_LEVEL_SHIFT = 0.1  # of the standard deviation under random assembly
_ADVICE_EFFORT = 0.2


class Solved(NamedTuple):
    """A plan before the checker has seen it."""

    solution: Solution  # its rows hold indexes among the ids, or group numbers
    offered: Problem  # the parts that were free to plan
    last: Problem  # as the last step saw them, after `prefer` has narrowed them
    gaps: Sequence[float | None] = ()  # these three are for `Checker.judge`
    numbers: Ints | None = None
    start: tuple[Solution, Ints] | None = None
    remainder: Remainder | None = None
    written: WrittenPlan | None = None  # where a user's plan came from


def explained(plan: CheckedPlan, problem: Problem, solved: Solved, seed: int, control: Control) -> CheckedPlan:
    built = size_of(solved.solution)
    everything_used = all(stock.total == built * stock.quantity for stock in problem.stocks)
    admitted = solved.last.stocks[-len(problem.stocks) :]
    reasons = [] if everything_used else misfits(problem)
    remarks = []
    if solved.written is None:
        if built < max(problem.assemblies, 1):
            remarks += shortfall_causes(plan.job, problem, reasons, built)
        remarks += _unmet(plan, problem, solved)
        remarks += (
            _fewer_possible(plan, problem, seed, control) if plan.value is None else notes_on(plan, problem, solved)
        )
    elif built != problem.assemblies and not plan.faults and problem.objective.builds_all:
        remarks.append(f"The plan has {built:,} assemblies where the job asks for {problem.assemblies:,}.")
    for before, after in zip(solved.offered.stocks, admitted, strict=True):
        if after.total < before.total:
            remarks.append(f"The plan and its bound are for the {after.total:,} preferred parts of {after.name}.")
    all_admitted = all(
        after.total >= before.total for before, after in zip(solved.offered.stocks, admitted, strict=True)
    )
    if (
        prefers(plan.job)
        and all_admitted
        and not everything_used
        and solved.written is None
        and plan.value is not None
        and problem.objective.builds_all
    ):
        remarks.append("The preference comes before the objective, so the bound is for plans that meet it as well.")
    surplus = dict(plan.surplus)
    for stock, own, before, after in zip(problem.stocks, reasons, solved.offered.stocks, admitted, strict=False):
        passed_over = np.setdiff1d(before.source, after.source) if after.total < before.total else stock.source[:0]
        sources = np.concatenate([passed_over, stock.source[own != ""]])
        texts = np.concatenate([np.full(len(passed_over), "others are preferred", dtype=object), own[own != ""]])
        surplus[stock.name] = _with_reasons(plan, stock.name, sources[sources >= 0], texts[sources >= 0])
    baseline = None
    if problem.assemblies:
        own_parts = (
            problem if problem.sharing is None else divided(problem, Solution(None), np.random.default_rng(seed))
        )
        drawn = as_sources(own_parts, random_assemblies(own_parts, seed))
        baseline = Checker(plan.job, problem, plan.groups).outcome(drawn)
    return replace(plan, surplus=surplus, remarks=remarks, random=baseline)


def _with_reasons(plan: CheckedPlan, name: str, sources: Ints, texts: Texts) -> Surplus:
    """The component's surplus, with these reasons for these usable parts or groups. A later reason wins."""
    left, groups = plan.surplus[name], plan.groups.get(name)
    kinds = left.index if groups is None or groups.of_part is None else groups.of_part[left.index]
    by_source = np.full(max(sources.max(initial=0), kinds.max(initial=0)) + 2, "", dtype=object)  # the last is for -1
    by_source[sources] = texts
    return replace(left, reasons=np.where(by_source[kinds] == "", left.reasons, by_source[kinds]))


def _unmet(plan: CheckedPlan, problem: Problem, solved: Solved) -> list[str]:
    """What the job asked for beside its limits, and did not get."""
    remarks = []
    for stock in problem.stocks:
        if plan.job.components[stock.name].use_all and plan.value is None:
            places = problem.assemblies * stock.quantity
            why = (
                f"but {problem.assemblies:,} assemblies hold only {places:,}"
                if stock.parts > places
                else "so none may be left over"
            )
            remarks.append(f"{stock.name} has use_all and {stock.parts:,} usable parts, {why}.")
    kept = solved.remainder
    if kept is not None and plan.numbers is not None and len(lost := np.setdiff1d(kept.numbers, plan.numbers)):
        remarks.append(f"No parts were found to finish assembly {listing(lost)} inside the limits, so it is left out.")
    return remarks


def _fewer_possible(plan: CheckedPlan, problem: Problem, seed: int, control: Control) -> list[str]:
    using_all = any(component.use_all for component in plan.job.components.values())
    if not problem.assemblies or not any(goal.hard for goal in problem.goals) or plan.method == "random" or using_all:
        return []
    counting = for_solvers(replace(problem, objective=objective_named("yield")))
    most = size_of(solve(counting, "auto", seed, control, effort=_ADVICE_EFFORT))
    if not 0 < most < problem.assemblies:
        return []
    return [
        f"{most:,} of the {problem.assemblies:,} assemblies can be built within the required limits. "
        'To plan those, set plan.objective = "yield".'
    ]


def misfits(problem: Problem) -> list[Texts]:
    """By stock, for each kind: why it fits no mate at all, or "" if it does or that is too costly to settle."""
    reasons = [np.full(len(stock.counts), "", dtype=object) for stock in problem.stocks]
    if not problem.assemblies or not any(goal.hard for goal in problem.goals):
        return reasons
    shape = [len(problem.stocks[slot.stock].counts) for slot in problem.slots]
    if len(shape) < 30 and math.prod(shape) <= _MOST_LISTED:
        rows = np.indices(shape).reshape(len(shape), -1).T
        for s, slot in enumerate(problem.slots):  # a part is not its own mate
            repeats = (rows[:, s - slot.place : s] == rows[:, s, None]).sum(axis=1)
            rows = rows[repeats < problem.stocks[slot.stock].counts[rows[:, s]]]
        rows = rows[inside(*spans(problem, rows), hard_window(problem))]
        for i, own in enumerate(reasons):
            fitting = rows[:, [slot.stock == i for slot in problem.slots]]
            own[np.bincount(fitting.ravel(), minlength=len(own)) == 0] = "fits no mate within the limits"
    for goal in (goal for goal in problem.goals if goal.hard):
        for i, own in enumerate(reasons):
            low, high = stock_reach(problem, goal, i)
            own[low > goal.high] = f"fits no mate: {goal.name} is always above its upper limit"
            own[high < goal.low] = f"fits no mate: {goal.name} is always below its lower limit"
    for stock, own in zip(problem.stocks, reasons, strict=True):
        if problem.sharing is not None and stock.name in problem.sharing.roles:  # it may fit in another role
            sources = problem.sharing.sources
            own[
                np.isin(stock.source, sources[(sources >= 0).sum(axis=1) > 1, problem.sharing.roles.index(stock.name)])
            ] = ""
        own[stock.source < 0] = ""
    return reasons


def shortfall_causes(job: Job, problem: Problem, reasons: list[Texts], built: int) -> list[str]:
    """What keeps more than `built` assemblies from meeting the hard limits, in sentences."""
    causes = [
        f"One assembly takes {needed} of {stock.name}, and the usable parts number {stock.parts}."
        for stock in problem.stocks
        if stock.parts < (needed := stock.quantity if stock.fewest is None else stock.fewest)
    ]
    if problem.sharing is not None and not problem.assemblies and not causes:
        causes.append(f"The parts that {' and '.join(problem.sharing.roles)} share are too few for one assembly.")
    if causes:
        return causes
    few_spares = all(stock.total <= 1.25 * problem.assemblies * stock.quantity for stock in problem.stocks)
    widths = mean_widths(replace(problem, assemblies=1))
    for goal, width in zip(problem.goals, widths, strict=True):
        if goal.hard:
            causes += _off_centre(problem, goal) if few_spares or 2 * built < problem.assemblies else []
            if width > goal.high - goal.low + goal.tolerance:
                causes.append(
                    f"The groups are too wide: a combination's {goal.name} spans at least {width:.6g}, and its limits "
                    f"allow {goal.high - goal.low:.6g}. Use more groups."
                )
    for stock, own in zip(problem.stocks, reasons, strict=True):
        if not built and (own != "").any():  # beside a plan, its surplus names them
            count = int(stock.counts[own != ""].sum())
            verb = "part fits" if count == 1 else "parts fit"
            causes.append(f"{count:,} {verb} no mate: {named(job, problem, stock, own != '')}.")
    return causes


def _off_centre(problem: Problem, goal: Goal) -> list[str]:
    if separate(goal.formula, problem.stocks) is None:
        return []
    mean = moments(goal.formula, problem.stocks)[0]
    start = f"The batch's mean {goal.name} is {mean:.6g}"
    if mean > goal.high + goal.tolerance:
        return [f"{start}, which is {mean - goal.high:.6g} above the upper limit {goal.high:.12g}."]
    if mean < goal.low - goal.tolerance:
        return [f"{start}, which is {goal.low - mean:.6g} below the lower limit {goal.low:.12g}."]
    off = mean - (goal.low + goal.high) / 2
    if math.isfinite(off) and abs(off) > 0.2 * (goal.high - goal.low):
        return [f"{start}, which is {abs(off):.6g} {'above' if off > 0 else 'below'} the middle of its limits."]
    return []


def notes_on(plan: CheckedPlan, problem: Problem, solved: Solved) -> list[str]:
    """What about the job may not be as its writer meant, and what stands in the way of a proof."""
    used = {variable.component for goal in problem.goals for variable in goal.formula.variables}
    notes = [
        f"No formula uses {stock.name}, but each assembly takes {stock.quantity} of its {stock.parts:,} parts."
        for stock in problem.stocks
        if stock.name not in used
    ]
    if problem.sharing is not None:
        notes.append(
            f"{' and '.join(problem.sharing.roles)} read the same parts, so each part is used once. If they are "
            "separate parts with the same readings, set copies = true on the component."
        )
    for goal in problem.goals:
        if goal.scored and not problem.objective.uses_target:
            notes += _where_a_range_lies(plan, problem, goal, solved.remainder is None)
        if plan.match == "groups" and plan.status != "optimal" and not is_tight(goal.formula):
            notes.append(
                f"A part enters the formula of {goal.name} more than once, so its worst cases may be overstated and "
                "nothing can be proven. Write each part once, if the formula allows."
            )
    return notes


def _where_a_range_lies(plan: CheckedPlan, problem: Problem, goal: Goal, free_level: bool) -> list[str]:
    """A range says nothing of where the results lie, which is seldom all the same to the user."""
    own, target = plan.outcome.statistics[goal.name], plan.job.characteristics[goal.name].target
    if plan.outcome.assemblies == 1 and plan.match == "parts":
        return [f"One assembly has no range, so {goal.name} is brought as near to {goal.target:.6g} as it can be."]
    if goal.ideal is not None:
        return [
            f"The objective range makes {goal.name} alike in all assemblies, not small. Remove it for the smallest."
        ]
    if target is not None:
        away = (
            f"The objective range makes the results equal, and looks at the target of {goal.name} only to break ties."
        )
        return [f'{away} To aim at it, set plan.objective = "deviation".'] * (not own.min <= target <= own.max)
    spares = [stock for stock in problem.stocks if stock.total > problem.assemblies * stock.quantity]
    chosen = [s.name for s in spares if any(v.component == s.name for v in goal.formula.variables)]
    if not chosen or not free_level or prefers(plan.job) or any(stock.fewest is not None for stock in problem.stocks):
        return []
    mean, sd = moments(goal.formula, problem.stocks)
    if abs(own.mean - mean) <= max(own.range / 2, _LEVEL_SHIFT * sd):
        return []
    return [
        f"The choice among the spare parts of {listing(chosen)} has moved the level: {goal.name} averages "
        f"{own.mean:.6g} in this plan, which is {'above' if own.mean > mean else 'below'} the {mean:.6g} of the whole "
        'batch. To set the level, give a target, set prefer = "highest" or "lowest" on the component, or use the '
        "objective max-min or min-max."
    ]
