"""A sweep of either line model as a table."""

import math
from typing import Any

import pandas as pd

from batchmatch.model.results.line import LineSweep
from batchmatch.reporting.sweep import sweep_frame
from batchmatch.reporting.terminal import HeadedRows

_HEADLINE = "production_rate good_rate yield match_degree revenue discard_rate scrap_rate wip cost_per_good"


def headline_names(sweep: LineSweep) -> list[str]:
    """The figures that a sweep tabulates, where some point has them."""
    return [name for name in _HEADLINE.split() if any(point.get(name) is not None for point in sweep.points)]


def sweep_table(sweep: LineSweep) -> pd.DataFrame:
    """A row for each point. A simulated figure has its 95% interval in NAME_low and NAME_high."""
    columns: dict[str, list[Any]] = {"method": [point["method"] for point in sweep.points]}
    for name in headline_names(sweep):
        columns[name] = [math.nan if point.get(name) is None else point[name] for point in sweep.points]
        intervals = [(point.get("intervals") or {}).get(name) for point in sweep.points]
        if any(intervals):
            for end, suffix in enumerate(("low", "high")):
                columns[f"{name}_{suffix}"] = [pair[end] if pair else math.nan for pair in intervals]
    return sweep_frame(sweep, columns, [point.get("best", {}) for point in sweep.points])


def sweep_rows(sweep: LineSweep) -> HeadedRows:
    """The header and the rows for a person: no intervals."""
    table = sweep_table(sweep)
    ends = {f"{name}_{suffix}" for name in headline_names(sweep) for suffix in ("low", "high")}
    names = [name for name in table.columns if name not in ends]
    header = [name.replace("_", " ") if name in headline_names(sweep) else name for name in names]
    return header, [list(row) for row in table[names].itertuples(index=False)]
