"""Why parts are left over, why there is no plan, and formulas that cannot be computed."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from batchmatch.matching.bounds.groups import mean_widths
from batchmatch.matching.scoring import hard_window, inside, reach, spans
from batchmatch.model.arrays import Bools, Texts
from batchmatch.model.errors import InputError, listing
from batchmatch.model.formulas.formula import Variable
from batchmatch.model.formulas.intervals import enclose_nodes, is_tight
from batchmatch.model.formulas.random_assembly import moments, sample
from batchmatch.model.formulas.separable import separate
from batchmatch.model.job import Job
from batchmatch.model.problem import Goal, Problem, Slot, Stock
from batchmatch.model.results.plan import CheckedPlan

_MOST_LISTED = 600_000
_UNDEFINED = {
    "divide": "a division by zero",
    "power": "a power that does not exist (a division by zero, or a root of a negative number)",
    "sqrt": "the square root of a negative number",
    "log": "the logarithm of zero or less",
}


def check_defined(job: Job, problem: Problem) -> None:
    """Refuse a part that makes a formula undefined whatever its mates are. Solvers avoid the other cases."""
    if not problem.assemblies:
        return
    typical = sample(problem.stocks, 256)
    for goal in problem.goals:
        if all(node.op in ("variable", "sum", "abs", "min", "max", "spread") for node in goal.formula.nodes):
            continue
        place = f'{job.name}: characteristics.{goal.name}.formula = "{goal.formula.text}"'
        for stock in problem.stocks:
            for op, broken in _undefined_alone(goal, stock):
                what = _UNDEFINED.get(op, f"a value that {op} cannot take or give")
                readings = listing(f"{value:.9g}" for value in stock.low[broken][0])
                raise InputError(
                    f"{place} meets {what} for {_named(job, problem, stock, broken)} ({readings}). "
                    f"Correct the reading, or keep such parts out with limits or exclude on components.{stock.name}."
                )
        results = goal.formula.trace(typical)
        if not np.isfinite(results[-1]).any():
            op = next(n.op for n, r in zip(goal.formula.nodes, results, strict=True) if not np.isfinite(r).all())
            what = _UNDEFINED.get(op, f"a value that {op} cannot take or give")
            raise InputError(f"{place} meets {what} in every assembly tried. Correct the formula.")


def _undefined_alone(goal: Goal, stock: Stock) -> Iterator[tuple[str, Bools]]:
    """Operations whose failure this stock's part decides alone, with the kinds that they fail for."""
    nodes = goal.formula.nodes
    own = {Variable(stock.name, name): (stock.low[:, f], stock.high[:, f]) for f, name in enumerate(stock.features)}
    others = {variable: (np.ones(1), np.ones(1)) for variable in goal.formula.variables}
    ends = enclose_nodes(goal.formula, others | own)
    alone: list[bool] = []
    for node, (low, high) in zip(nodes, ends, strict=True):
        alone.append(node.variable in own if node.variable else all(alone[i] for i in node.args))
        if node.op == "divide" and alone[node.args[1]]:
            broken = (ends[node.args[1]][0] <= 0) & (ends[node.args[1]][1] >= 0)
        else:
            broken = alone[-1] & ~(np.isfinite(low) & np.isfinite(high))
        if np.any(broken):
            yield node.op, np.broadcast_to(broken, stock.counts.shape)


def _named(job: Job, problem: Problem, stock: Stock, chosen: Bools) -> str:
    ids = job.components[stock.name].ids
    if problem.match == "groups" or ids is None:
        return f"{stock.name} group {listing(stock.source[chosen] + 1)}"
    return f"{stock.name} {listing(ids[stock.source[chosen]])}"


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
            low, high = reach(problem, goal, {problem.slots.index(Slot(i, 0)): np.arange(len(own))})
            own[low > goal.high + goal.tolerance] = f"fits no mate: {goal.name} is always above its upper limit"
            own[high < goal.low - goal.tolerance] = f"fits no mate: {goal.name} is always below its lower limit"
    return reasons


def shortfall_causes(job: Job, problem: Problem, reasons: list[Texts], built: int) -> list[str]:
    """What keeps more than `built` assemblies from meeting the hard limits, in sentences."""
    causes = [
        f"One assembly takes {stock.quantity} of {stock.name}, and the usable parts number {stock.total}."
        for stock in problem.stocks
        if stock.total < stock.quantity
    ]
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
            causes.append(f"{count:,} {verb} no mate: {_named(job, problem, stock, own != '')}.")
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


def notes_on(plan: CheckedPlan, problem: Problem) -> list[str]:
    """What about the job may not be as its writer meant, and what stands in the way of a proof."""
    used = {variable.component for goal in problem.goals for variable in goal.formula.variables}
    notes = [
        f"No formula uses {stock.name}, but each assembly takes {stock.quantity} of its {stock.total:,} parts."
        for stock in problem.stocks
        if stock.name not in used
    ]
    for goal in problem.goals:
        mismatch = goal.centre == 0 and goal.formula.nodes[-1].op in ("spread", "abs")
        aimless = problem.objective != "yield" and plan.job.characteristics[goal.name].target is None
        if goal.scored and mismatch and aimless:
            notes.append(
                f"This makes {goal.name} alike in all assemblies, not small. For the smallest, give it target = 0 "
                'and set plan.objective = "deviation".'
            )
        if plan.match == "groups" and plan.status != "optimal" and not is_tight(goal.formula):
            notes.append(
                f"A part enters the formula of {goal.name} more than once, so its worst cases may be overstated and "
                "nothing can be proven. Write each part once, if the formula allows."
            )
    return notes
