"""A sorting line's results as tables, for the terminal and the report alike."""

import math
from typing import Any

from batchmatch.model.results.sorting_line import SortingDesign, SortingFindings, SortingSearch
from batchmatch.reporting.line.sorting.figures import COMPARED, RATES
from batchmatch.reporting.line.words import figure_name, fixed, percent
from batchmatch.reporting.terminal import HeadedRows, number


def written(name: str, value: float | None) -> str:
    if value is None or math.isnan(value):
        return "-"
    if name == "yield":
        return percent(value, 2)
    return number(value, 4) if name == "cost_per_good" else fixed(value, 1 if name == "wip" else 4)


def cases(findings: SortingFindings) -> dict[str, dict[str, Any]]:
    """The figures of what stands side by side, by title."""
    batch = "batch plan" if findings.sorting.plan else "whole batches"
    found = {
        "no selection": findings.no_selection and findings.no_selection.figures,
        "this line": findings.result.figures,
        batch: findings.promise and findings.promise.figures,
    }
    return {title: figures for title, figures in found.items() if figures}


def comparison_rows(findings: SortingFindings) -> HeadedRows:
    shown, intervals, rows = cases(findings), findings.result.details.get("intervals"), []
    for name in findings.result.headline(COMPARED):
        label, values = figure_name(name), [own.get(name) for own in shown.values()]
        interval = [" to ".join(written(name, end) for end in intervals[name])] if intervals else []
        rows.append([label, *(written(name, value) for value in values), *interval])
        if name in RATES[:2] and (seconds := findings.settings.cycle_time):
            rates = [own[name] for own in shown.values()] + (intervals[name] if intervals else [])
            hourly = [f"{rate * 3600 / seconds:,.1f}" for rate in rates]
            rows.append([f"{label} per hour", *hourly[: len(values)], *[" to ".join(hourly[-2:])] * bool(intervals)])
    return ["figure", *shown, *["this line, 95%"] * bool(intervals)], rows


def combination_rows(findings: SortingFindings) -> HeadedRows:
    sorting, figures = findings.sorting, findings.result.figures
    total = figures["production_rate"] or math.nan
    own = zip(sorting.combinations, sorting.proportions, figures["class_rates"], figures["class_yields"], strict=True)
    rows = [
        [
            *(" ".join(str(k + 1) for k in groups) for groups in combination.values()),
            *(
                f"{aim:.1%}",
                "-" if math.isnan(total) else f"{rate / total:.1%}",
                fixed(rate, 4),
                written("yield", good),
            ),
        ]
        for combination, aim, rate, good in own
    ]
    return [*(f"{name} class" for name in sorting.shares), "planned", "built", "rate", "yield"], rows


def component_rows(findings: SortingFindings) -> HeadedRows:
    rows = []
    for name, capacity in findings.result.design.buffers:
        own = findings.result.figures["components"][name]
        rates = (fixed(own[key], 4) for key in ("made", "scrap_rate", "discard_rate"))
        rows.append([name, len(capacity), *rates, sum(capacity), fixed(sum(own["wip"]), 1)])
    return ["component", "classes", "made", "scrapped", "discarded", "places", "mean parts"], rows


def group_rows(findings: SortingFindings) -> HeadedRows:
    rows = []
    for name, capacity in findings.result.design.buffers:
        held, shares = findings.result.figures["components"][name]["wip"], findings.sorting.shares[name]
        for k, size in enumerate(capacity):
            rows.append([name, k + 1, _limits(findings, name, k), f"{shares[k]:.1%}", size, fixed(held[k], 2)])
    return ["component", "class", "readings", "share", "places", "mean parts"], rows


def _limits(findings: SortingFindings, name: str, k: int) -> str:
    texts = []
    for feature, edges in reversed(findings.sorting.edges[name].items()):
        k, at = divmod(k, len(edges) - 1)
        low, high = (number(float(edge), 7) if math.isfinite(edge) else "" for edge in edges[at : at + 2])
        span = f"{low} to {high}" if low and high else f"from {low}" if low else f"below {high}" if high else "any"
        texts.append(f"{feature} {span}".strip())
    return "; ".join(reversed(texts))


def search_rows(findings: SortingFindings, found: SortingSearch) -> HeadedRows:
    steps = {"the job": found.before, "best with no shift": found.unshifted, "best": findings.result}
    start = found.before.good_rate
    rows = [
        [
            *(title, own.design.group_count or "own groups", buffer_text(own.design), shift_text(own.design)),
            *(fixed(own.good_rate, 4), f"{own.good_rate / start - 1:+.1%}" if start and title != "the job" else ""),
        ]
        for title, own in steps.items()
        if own
    ]
    return ["design", "classes", "places by class", "shift", "good rate", "gain"], rows


def buffer_text(design: SortingDesign) -> str:
    buffer = design.settings["line.buffer"]
    if isinstance(buffer, int):
        return f"{buffer:,}"
    return "; ".join(
        f"{name} {' '.join(map(str, own)) if isinstance(own, list) else own}" for name, own in buffer.items()
    )


def shift_text(design: SortingDesign) -> str:
    return f"{design.shift.component} by {number(design.shift.by)}" if design.shift else "none"
