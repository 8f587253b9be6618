"""A sweep of either line model as a table."""

import math
from typing import Any

import pandas as pd
from rich.console import Console

from batchmatch.model.results.line_sweep import LineSweep
from batchmatch.model.settings.toml_text import toml_value
from batchmatch.reporting.terminal import Rows, say, show_table


def sweep_table(sweep: LineSweep) -> pd.DataFrame:
    """A row for each point. A simulated figure has its 95% interval in NAME_low and NAME_high."""
    columns: dict[str, list[Any]] = {
        sweep.key: [cell(value) for value in sweep.values],
        "method": [point["method"] for point in sweep.figures],
    }
    for name in sweep.names():
        columns[name] = [math.nan if point.get(name) is None else point[name] for point in sweep.figures]
        intervals = [(point.get("intervals") or {}).get(name) for point in sweep.figures]
        if any(intervals):
            for end, suffix in enumerate(("low", "high")):
                columns[f"{name}_{suffix}"] = [pair[end] if pair else math.nan for pair in intervals]
    for key in dict.fromkeys(key for point in sweep.figures for key in point.get("best", ())):
        columns[f"best.{key}"] = [cell(point.get("best", {}).get(key)) for point in sweep.figures]
    return pd.DataFrame(columns)


def sweep_rows(sweep: LineSweep) -> Rows:
    """The header and the rows for a person: no intervals."""
    table = sweep_table(sweep)
    ends = {f"{name}_{suffix}" for name in sweep.names() for suffix in ("low", "high")}
    names = [name for name in table.columns if name not in ends]
    header = [name.replace("_", " ") if name in sweep.names() else name for name in names]
    return header, [list(row) for row in table[names].itertuples(index=False)]


def show_sweep(console: Console, sweep: LineSweep) -> None:
    say(console, f"\nSweep of {sweep.key}", "bold")
    show_table(console, *sweep_rows(sweep), left=2)


def cell(value: Any) -> Any:
    return toml_value(value) if isinstance(value, list | tuple | dict) else value
