"""The forecast in words, for the terminal, the report and the pick list."""

from collections.abc import Iterator, Sequence

import pandas as pd

from batchmatch.model.problem import Goal
from batchmatch.model.results.forecast import DOUBTFUL
from batchmatch.model.results.plan import CheckedPlan
from batchmatch.reporting.words import amount, counted, percent, unit_of


def has_chances(plan: CheckedPlan) -> bool:
    """With no limits every chance is 1, and there is nothing to say of them."""
    return plan.expected is not None and any(c.limited for c in plan.job.characteristics.values())


def about(count: float) -> str:
    """A number of assemblies to expect."""
    return f"{count:,.0f}" if count >= 100 else f"{count:.1f}".removesuffix(".0")


def expected_count(plan: CheckedPlan) -> str:
    """What follows the number of assemblies in the headline."""
    assert plan.expected is not None
    good, bad = plan.expected.in_spec, plan.expected.out_of_spec
    if plan.outcome.assemblies == 1:
        return f", with a chance of {percent(min(good, 1 - 1e-9))} to be truly inside the limits"
    if bad < 0.05:
        return ", all of them very likely inside the limits"
    return f", of which about {about(good)} will truly be inside the limits and {about(bad)} outside"


def forecast_lines(plan: CheckedPlan, goals: Sequence[Goal]) -> Iterator[str]:
    """They stand between the headline and the results by the readings."""
    if plan.expected is None or not plan.outcome.assemblies or plan.faults:
        return
    for goal in goals:
        own, unit = plan.expected.spreads[goal.name], unit_of(plan.job, goal)
        if own.error > 0 and plan.outcome.assemblies == 1:
            yield f"True {goal.name}: the gauge leaves it uncertain by {amount(own.error, unit, 2)} (one sd)."
        elif own.error > 0:
            line = f"True {goal.name}: expect a range of {amount(own.range, unit, 2)} (sd {amount(own.sd, unit, 2)})."
            unreal = plan.outcome.statistics[goal.name].range < own.error
            yield line + " The finer range below holds for the readings only." * unreal
    if has_chances(plan) and (doubtful := int(plan.outcome.counts[plan.expected.chances < DOUBTFUL].sum())):
        subject = counted(doubtful, "assembly has", "assemblies have")
        yield f"{subject} a chance below {DOUBTFUL:.0%}, which calls for a final check."
    if has_chances(plan) and not plan.job.plan.uses_chances and _is_risky(plan):
        yield 'For fewer bad assemblies, set plan.objective = "expected-yield" or plan.confidence.'
    bad = plan.outcome.assemblies - plan.outcome.good
    inside = f", {bad:,} outside the limits" if bad else ", all inside the limits"
    yield f"By the {'groups' if plan.match == 'groups' else 'readings'} alone{inside * has_chances(plan)}:"


def _is_risky(plan: CheckedPlan) -> bool:
    assert plan.expected is not None
    return plan.expected.out_of_spec >= max(0.5, 0.02 * plan.outcome.assemblies)


def with_final_checks(plan: CheckedPlan, table: pd.DataFrame) -> pd.DataFrame:
    """The pick list's plan, with the doubtful assemblies marked."""
    if plan.expected is None or not has_chances(plan):
        return table
    chances = plan.expected.chances
    table = table if "chance" in table else table.assign(chance=chances)
    return table.assign(**{"final check": pd.Series("CHECK", table.index, dtype=object).where(chances < DOUBTFUL)})
