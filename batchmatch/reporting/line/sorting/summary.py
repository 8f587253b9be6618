"""A sorting line's results for programs: the keys of summary.json, and candidates.csv."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from batchmatch.model.results.sorting_line import Findings, Performance
from batchmatch.model.settings.toml_text import toml_value

COMPARED = ("production_rate", "good_rate", "yield", "discard_rate", "scrap_rate", "wip", "cost_per_good")
RATES = ("production_rate", "good_rate", "discard_rate", "scrap_rate")


def summary_of(findings: Findings) -> dict[str, Any]:
    line, sorting = findings.line, findings.sorting
    summary = {
        "model": "sorting",
        "method": line.method,
        "policy": findings.settings.policy,
        **line.figures,
        **findings.settings.per_hour(**{name: line.figures[name] for name in RATES}),
        "combinations": [
            {name: own[0] + 1 if len(own) == 1 else [k + 1 for k in own] for name, own in combination.items()}
            for combination in sorting.combinations
        ],
        "shares": sorting.shares,
        "edges": {name: own.get("", own) for name, own in sorting.edges.items()},
        **line.details,
        "warnings": findings.warnings,
    }
    if sorting.plan:
        summary["plan"] = sorting.plan._asdict()
    if promise := findings.promise:
        summary["promise"] = promise.figures | {"buffer": promise.buffer}
    if findings.no_selection:
        summary["no_selection"] = _brief(findings.no_selection)
    if found := findings.search:
        steps = {"before": found.before, "no_shift": found.unshifted}
        others = {name: {"settings": own.design.settings, **_brief(own)} for name, own in steps.items() if own}
        summary |= {"best": line.design.settings, "alternatives": others}
    return summary


def _brief(line: Performance) -> dict[str, Any]:
    figures = {"method": line.method, **{name: line.figures[name] for name in COMPARED if name in line.figures}}
    if intervals := line.details.get("intervals"):
        figures["intervals"] = {name: intervals[name] for name in COMPARED if name in intervals}
    return figures


def candidate_table(tried: Iterable[Performance]) -> pd.DataFrame:
    rows = [
        {
            "classes": line.design.classes,
            "buffer": toml_value(line.design.settings["line.buffer"]),
            "shift_component": line.design.shift and line.design.shift.component,
            "shift_by": line.design.shift and line.design.shift.by,
            "method": line.method,
            **{name: line.figures[name] for name in COMPARED if name in line.figures},
        }
        for line in sorted(tried, key=lambda line: -line.good_rate)
    ]
    return pd.DataFrame(rows).astype({"classes": "Int64"}) if rows else pd.DataFrame(columns=["classes", "buffer"])
