"""From a job to its problem: which parts are usable, and the defaults for objective, targets and scales."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from batchmatch.model.arrays import Floats
from batchmatch.model.errors import InputError
from batchmatch.model.formulas.random_assembly import moments, sample
from batchmatch.model.formulas.tolerance import with_tolerance
from batchmatch.model.groups import Groups
from batchmatch.model.job import Characteristic, Component, Job
from batchmatch.model.objectives import ObjectiveName, objective_named
from batchmatch.model.objectives.base import Objective
from batchmatch.model.problem import Goal, Problem, Stock
from batchmatch.model.settings import Match
from batchmatch.model.sharing import sharing_of


def match_of(job: Job) -> Match:
    return job.plan.match or ("parts" if all(c.ids is not None for c in job.components.values()) else "groups")


def objective_of(job: Job) -> Objective:
    limited = any(c.limited and not c.required for c in job.characteristics.values())
    return objective_named(job.plan.objective or ("yield" if limited else "range"))


def problem_of(job: Job, groups: Mapping[str, Groups]) -> Problem:
    """The part problem, or with `groups` the group problem."""
    if not job.components or not job.characteristics:
        missing = "[characteristics.NAME] with a formula" if job.components else "[components.NAME] with a file"
        raise InputError(f"{job.name}: there is nothing to plan. Add a table {missing}.")
    objective = objective_of(job)
    if not objective.builds_all and not any(c.limited for c in job.characteristics.values()):
        raise InputError(f"{job.name}: the objective {objective.name} needs limits. Add limits to a characteristic.")
    stocks = tuple(_stock(job, component, groups) for component in job.components.values())
    scarcest = min(stocks, key=lambda stock: stock.total // stock.quantity)
    possible = scarcest.total // scarcest.quantity
    whose = f"the {scarcest.total:,} usable parts of '{scarcest.name}'"
    sharing = sharing_of(job, groups)
    if sharing is not None:
        together = sharing.most_assemblies([job.components[name].quantity for name in sharing.roles], possible)
        if together < possible:
            possible, whose = together, f"the parts that {' and '.join(sharing.roles)} share"
    wanted = job.plan.assemblies or possible
    if wanted > possible > 0 and objective.builds_all:
        raise InputError(
            f"{job.name}: plan.assemblies = {wanted}, but {whose} make only {possible:,}. Lower it, or add parts."
        )
    goals = goals_of(list(job.characteristics.values()), stocks, objective.name)
    return Problem(stocks, goals, objective, min(wanted, possible), "groups" if groups else "parts", sharing)


def _stock(job: Job, component: Component, groups: Mapping[str, Groups]) -> Stock:
    head = (component.name, component.quantity, tuple(component.features))
    if groups:
        own = groups[component.name]
        filled = np.flatnonzero(own.counts)
        return Stock(*head, own.low[filled], own.high[filled], own.counts[filled], filled)
    if component.ids is None:
        raise InputError(
            f"{job.name}: matching part by part needs measured parts, and '{component.name}' has none. "
            'Give it a file, or set plan.match = "groups".'
        )
    usable = np.flatnonzero(component.accepted())
    values = component.readings()[usable]
    return Stock(*head, values, values, np.ones(len(usable), dtype=np.int64), usable)


def goals_of(
    characteristics: Sequence[Characteristic], stocks: Sequence[Stock], objective: ObjectiveName
) -> tuple[Goal, ...]:
    # Where all are required, the objective would be empty: it then takes them all.
    scored = [c.name for c in characteristics if not c.required] or [c.name for c in characteristics]
    typical = sample(stocks, 64)
    goals = []
    for c in characteristics:
        formula, tolerance = with_tolerance(c.formula, stocks)
        low, high = c.limits
        two_sided = math.isfinite(high - low)
        own_scale = 1.0 if len(scored) == 1 else c.scale or (high - low if two_sided else None)
        own_target = c.target if c.target is not None else (low + high) / 2 if two_sided else None
        mean, sd = moments(formula, stocks) if own_target is None or not own_scale else (0.0, 0.0)
        target = centre = mean if own_target is None else own_target
        if c.target is None and c.formula.nodes[-1].op in ("spread", "abs") and low <= 0:
            centre = 0.0  # of a mismatch, less is better
        elif own_target is None and c.limited:
            centre = _far_side(c, c.formula.evaluate(typical), mean, sd)
        scale = own_scale or (sd if sd > tolerance else 1.0)
        hard = c.limited and (c.required or not objective_named(objective).builds_all)
        goals.append(Goal(c.name, formula, low, high, target, centre, scale, tolerance, hard, c.name in scored))
    return tuple(goals)


def _far_side(characteristic: Characteristic, typical: Floats, mean: float, sd: float) -> float:
    """Centring on the batch's mean could pull assemblies towards their one limit, so aim well clear of it."""
    low, high = characteristic.limits
    if math.isfinite(low):
        return max(low, mean) + 6 * sd
    far = min(high, mean) - 6 * sd
    return max(far, 0.0) if high >= 0 and (typical >= 0).all() else far
