"""A sweep as every study writes it: in the summary, in sweep.csv and in the terminal."""

from collections.abc import Callable
from typing import Any

import pandas as pd
from rich.console import Console

from batchmatch.model.results.run import Point, SweepResult
from batchmatch.model.settings.toml_text import toml_value
from batchmatch.reporting.terminal import HeadedRows, say, show_table


def sweep_summary(sweep: SweepResult[Point], figures_of: Callable[[Point], dict[str, Any]]) -> dict[str, Any]:
    points = [{"value": value, **figures_of(point)} for value, point in zip(sweep.values, sweep.points, strict=True)]
    return {"key": sweep.key, "points": points}


def sweep_frame(sweep: SweepResult[Any], columns: dict[str, list[Any]], best: list[dict[str, Any]]) -> pd.DataFrame:
    """The key's values, the study's own columns, and the settings that a search at each point found `best`."""
    keys = dict.fromkeys(key for settings in best for key in settings)
    found = {f"best.{key}": [setting_cell(settings.get(key)) for settings in best] for key in keys}
    return pd.DataFrame({sweep.key: [setting_cell(value) for value in sweep.values], **columns, **found})


def show_sweep(console: Console, sweep: SweepResult[Any], rows: HeadedRows, left: int = 1) -> None:
    say(console, f"\nSweep of {sweep.key}", "bold")
    show_table(console, *rows, left=left)


def setting_cell(value: Any) -> Any:
    """A setting for one cell: lists, tables and truth values as the job file writes them."""
    return toml_value(value) if isinstance(value, bool | list | tuple | dict) else value
