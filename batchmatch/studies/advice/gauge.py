"""What to do about the gauge's error: other penalties, a better gauge, and the parts to measure again."""

import math
from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from batchmatch.matching.methods import TRIAL
from batchmatch.matching.pipeline import Planning
from batchmatch.model.arrays import Floats
from batchmatch.model.control import Control
from batchmatch.model.formulas.formula import Formula, Values, Variable
from batchmatch.model.job import Feature, Job
from batchmatch.model.problem import Problem
from batchmatch.model.results.forecast import GaugeAdvice, Prospect, Recheck
from batchmatch.model.results.plan import CheckedPlan
from batchmatch.studies.advice.adviser import Capped
from batchmatch.studies.advice.what_if import thinned
from batchmatch.variation.plan_chances import PlanChances
from batchmatch.variation.samples import even_shares
from batchmatch.variation.shrinking import shrunk

_PENALTIES = (0.25, 1.0, 4.0, 19.0)
_MOST_PARTS = 1_000
_EFFORT = 0.02
_MOST_RECHECKS = 10
_SAFE = 0.99
_MOST_CELLS = 2_000_000


def advise_on_gauge(plan: CheckedPlan, problem: Problem, seed: int, control: Control) -> GaugeAdvice | None:
    """`problem` is the plan's own. None where there is no forecast, and after Ctrl-C."""
    if plan.expected is None or plan.faults or not problem.assemblies or control.interrupted:
        return None
    parts = sum(stock.total for stock in problem.stocks)
    share = 1.0 if plan.match == "groups" else min(1.0, max(_MOST_PARTS / parts, 20 / problem.assemblies))
    job, own = thinned(plan.job, share) if share < 1 else plan.job, plan.job.plan.penalty
    limited, capped = any(c.limited for c in job.characteristics.values()), Capped(control, 8.0)

    def prospect(changed: Job, penalty: float) -> Prospect | None:
        wishes = {"objective": "expected-yield", "penalty": penalty, "confidence": None, "then": []} if limited else {}
        if capped.expired():
            return None
        try:
            planning = Planning(replace(changed, plan=changed.plan.model_copy(update=wishes)), plan.match)
            found = planning.check(planning.solve(TRIAL, seed, capped, effort=_EFFORT, value_only=True))
        except ValueError:  # the changed readings have left too few usable parts
            return None
        if found.expected is None or found.value is None or capped.expired():
            return None
        scale = problem.assemblies / max(planning.problem.assemblies, 1) if share < 1 else 1.0
        return Prospect(
            penalty, scale * found.expected.in_spec, scale * found.expected.out_of_spec, found.expected.spreads
        )

    now, better = prospect(job, own), prospect(_with_better_gauge(job), own)
    trade = (
        [now if penalty == own else prospect(job, penalty) for penalty in sorted({*_PENALTIES, own})] if limited else []
    )
    rechecks = _rechecks(plan, problem) if limited and plan.match == "parts" else []
    advice = GaugeAdvice([own for own in trade if own], (now, better) if now and better else None, rechecks, share)
    return None if control.interrupted else advice


def _with_better_gauge(job: Job) -> Job:
    components = {
        name: replace(component, features={key: _read_better(own) for key, own in component.features.items()})
        for name, component in job.components.items()
    }
    return replace(job, components=components)


def _read_better(feature: Feature) -> Feature:
    """The readings draw towards the true values to expect, until they spread as with half the error."""
    better = replace(feature, gauge_sd=feature.gauge_sd / 2)
    if feature.values is None or not feature.gauge_sd:
        return better
    values, read = feature.values.copy(), np.isfinite(feature.values)
    errors = feature.gauge_sd**2 / (np.ones(len(values)) if feature.repeats is None else feature.repeats)[read]
    means = shrunk(values[read], errors, np.ones(len(errors)))[0]
    wanted, shrinkage = math.sqrt(max(values[read].var() - 0.75 * errors.mean(), 0)), values[read].std() - means.std()
    if shrinkage > 0:
        values[read] = means + (values[read] - means) * min(max((wanted - means.std()) / shrinkage, 0.0), 1.0)
    return replace(better, values=values)


def _rechecks(plan: CheckedPlan, problem: Problem) -> list[Recheck]:
    """By the gain to expect from a second reading, if an assembly that then proves too doubtful is not built."""
    assert plan.expected is not None
    model, chances = PlanChances(plan.job, {}, plan.goals, problem.assemblies), plan.expected.chances
    variables = list(dict.fromkeys(v for own in model.conditions for v in own.formula.variables))
    gauged, doubtful = (
        list(filter(model.is_gauged, variables)),
        np.flatnonzero((chances < _SAFE) & (chances > 1 - _SAFE)),
    )
    penalty = max(plan.job.plan.penalty, 1.0)
    most = min(50, _MOST_CELLS // (1 + len(gauged) * sum(len(own.formula.nodes) for own in model.conditions)))
    rows = doubtful[np.argsort(np.abs(chances[doubtful] - penalty / (1 + penalty)), kind="stable")[:most]]
    if not len(rows) or not gauged:
        return []
    sources = model.sources(plan.rows[rows])
    means, sds = model.moments(variables, sources)
    effects = np.array(
        [_effects(own.formula, gauged, means, sds) for own in model.conditions]
    )  # [condition, variable, row]
    results = np.array([own.formula.evaluate(means) for own in model.conditions])
    limits = np.array([(own.low, own.high) for own in model.conditions])
    margins = np.minimum(results - limits[:, :1], limits[:, 1:] - results) / np.sqrt(effects.sum(axis=1) + 1e-300)
    shares = effects[np.argmin(np.nan_to_num(margins, nan=np.inf), axis=0), :, np.arange(len(rows))]  # [row, variable]
    shares /= shares.sum(axis=1, keepdims=True) + 1e-300
    for i, variable in enumerate(gauged):  # the share of the result's variance that the second reading takes away
        gauge_sd = plan.job.components[variable.component].features[variable.feature].gauge_sd
        shares[:, i] *= sds[variable] ** 2 / (sds[variable] ** 2 + gauge_sd**2)
    news = np.sqrt(shares[..., None]) * ndtri(even_shares(400))
    later = ndtr((ndtri(chances[rows])[:, None, None] + news) / np.sqrt(1 - shares[..., None]))
    worths = (1 + penalty) * later - penalty
    gains = np.maximum(worths, 0).mean(axis=2) - np.maximum(worths.mean(axis=2), 0)
    best = zip(
        *np.unravel_index(np.argsort(-gains, axis=None, kind="stable")[:_MOST_RECHECKS], gains.shape), strict=True
    )
    return [
        Recheck(int(rows[r]), gauged[i].component, gauged[i].feature, int(sources[gauged[i][::2]][r]))
        for r, i in best
        if gains[r, i] > 1e-4
    ]


def _effects(formula: Formula, gauged: list[Variable], means: Values, sds: Values) -> Floats:
    """[variable, row]: the variance that each variable's error alone gives the result."""
    alone, ends = np.eye(len(gauged))[:, :, None], []
    for sign in (1, -1):
        moved = {variable: means[variable] + sign * alone[i] * sds[variable] for i, variable in enumerate(gauged)}
        ends.append(np.broadcast_to(formula.evaluate({**means, **moved}), moved[gauged[0]].shape))
    return np.asarray(np.nan_to_num((ends[0] - ends[1]) / 2) ** 2)
