"""A cost study for programs: the keys of the summary, sweep.csv, and the policy as settings."""

from typing import Any

import pandas as pd

from batchmatch.model.formulas.rounding import significant
from batchmatch.model.job import Job
from batchmatch.model.results.cost_study import PLAIN, CostSweep, Estimate, Finding, Policy
from batchmatch.model.settings.toml_text import toml_text
from batchmatch.reporting.sweep import sweep_frame, sweep_summary


def figures_of(finding: Finding) -> dict[str, Any]:
    own = finding.own
    figures = {
        "cost": own.cost.value,
        "interval": own.cost.interval,
        "breakdown": {kind: mean.value for kind, mean in own.breakdown.items()},
        "yield": own.yield_.value,
        "policy": own.policy.settings(),
        "replications": own.replications,
        "method": own.method,
        "intervals": {
            "cost": own.cost.interval,
            "breakdown": {kind: mean.interval for kind, mean in own.breakdown.items()},
            "yield": own.yield_.interval,
        },
    }
    if finding.others:
        figures["baselines"] = {name: _baseline(other) for name, other in finding.others.items()}
    return figures


def _baseline(other: Estimate) -> dict[str, Any]:
    return {
        "cost": other.cost.value,
        "interval": other.cost.interval,
        "yield": other.yield_.value,
        "saving": other.excess.value,
        "saving_interval": other.excess.interval,
    }


def sweep_figures(sweep: CostSweep) -> dict[str, Any]:
    return sweep_summary(sweep, figures_of) | {"break_even": [point._asdict() for point in sweep.break_even]}


def sweep_table(job: Job, sweep: CostSweep) -> pd.DataFrame:
    columns: dict[str, list[Any]] = {"cost": []}
    for finding in sweep.points:
        own = finding.own
        figures = {"cost": own.cost.value, "cost_low": own.cost.low, "cost_high": own.cost.high}
        figures |= {kind: mean.value for kind, mean in own.breakdown.items()} | {"yield": own.yield_.value}
        figures |= {name: finding.others[name].cost.value for name in PLAIN}
        for name, figure in figures.items():
            columns.setdefault(name, []).append(significant(figure))
    best = [policy_keys(job, point.own.policy) if point.steps else {} for point in sweep.points]
    return sweep_frame(sweep, columns, best)


def policy_keys(job: Job, policy: Policy) -> dict[str, Any]:
    """The policy by dotted job key."""
    assert job.cost is not None
    return {"cost.selective": policy.selective} | {
        f"cost.components.{rule.component}.{key}": value
        for rule in policy.rules
        if rule.component in job.cost.components
        for key, value in rule.settings().items()
    }


def policy_block(job: Job, policy: Policy) -> str:
    """The whole [cost] table, prices included, since TOML does not let a table be written twice."""
    assert job.cost is not None
    table: dict[str, Any] = job.cost.model_dump() | {"selective": policy.selective}
    for rule in policy.rules:
        if rule.component in table["components"]:
            table["components"][rule.component] |= rule.settings()
    return toml_text({"cost": table})
