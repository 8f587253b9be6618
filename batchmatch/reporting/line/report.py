"""What the reports of both line models share."""

from collections.abc import Sequence
from typing import Any

from batchmatch.model.results.line import LineSweep
from batchmatch.reporting.html import PageSection, PageTable
from batchmatch.reporting.html.charts import Series, line_chart
from batchmatch.reporting.line.words import figure_name, headline_names, sweep_rows
from batchmatch.reporting.sweep import setting_cell

_CHARTS = {
    "per cycle": ("production_rate", "good_rate", "revenue"),
    "share of assemblies": ("match_degree", "yield"),
    "parts in the buffers": ("wip",),
    "cost per good assembly": ("cost_per_good",),
}


def figure_series(name: str, points: Sequence[dict[str, Any]]) -> Series:
    """One figure of each point, with its interval where the point was simulated."""
    ends = [(point.get("intervals") or {}).get(name) or (None, None) for point in points]
    values = [point.get(name) for point in points]
    return Series(figure_name(name), values, [low for low, _ in ends], [high for _, high in ends])


def sweep_section(sweep: LineSweep | None) -> PageSection | None:
    if sweep is None or not sweep.values:
        return None
    x = [_on_axis(value) for value in sweep.values]
    charts = [
        line_chart(
            f"{' and '.join(map(figure_name, shown)).capitalize()} by {sweep.key}.",
            x,
            [figure_series(name, sweep.points) for name in shown],
            sweep.key,
            unit if len(shown) > 1 else "",
        )
        for unit, names in _CHARTS.items()
        if (shown := [name for name in names if name in headline_names(sweep)])
    ]
    return PageSection(f"Sweep of {sweep.key}", [*charts, PageTable(*sweep_rows(sweep), left=2, rest="sweep.csv")])


def _on_axis(value: Any) -> Any:
    return setting_cell(value[0] if isinstance(value, list) and len(value) == 1 else value)
