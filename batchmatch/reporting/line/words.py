"""The words that both line models share. Figures have a fixed number of decimals, so that columns line up."""

import math

from batchmatch.model.results.line import LineFindings

_NAMES = {"wip": "work in progress", "cost_per_good": "cost per good assembly"}


def figure_name(key: str) -> str:
    return _NAMES.get(key, key.replace("_", " "))


def fixed(value: float, decimals: int = 5) -> str:
    return "-" if math.isnan(value) else f"{round(value, decimals) + 0.0:.{decimals}f}"


def percent(share: float, decimals: int = 1) -> str:
    """Never 100% for a share that falls short of it by more than a solver's noise."""
    if math.isnan(share):
        return "-"
    rounded = round(share, decimals + 2) + 0.0
    if rounded == 1 and share < 1 - 1e-7:
        return f">{1 - 0.1 ** (decimals + 2):.{decimals}%}"
    return f"{rounded:.{decimals}%}"


def line_answer(findings: LineFindings, rate: str, noun: str, quality: str) -> str:
    """The first sentence: how many of `noun` the line makes, by the figure `rate`, and then their `quality`."""
    figures, seconds = findings.result.figures, findings.settings.cycle_time
    subject = "With the best settings found, the line" if findings.search else "The line"
    if not figures["production_rate"]:
        return f"{subject} makes nothing."
    hourly = f" ({figures[rate] * 3600 / seconds:,.1f} an hour)" if seconds else ""
    return f"{subject} makes {fixed(figures[rate], 3)} {noun} a cycle{hourly}, {quality}."


def method_words(findings: LineFindings) -> str:
    reason = f" Not exact, as {findings.reason}." if findings.reason else ""
    return f"Method: {findings.result.method}, {findings.result.description}.{reason}"


def unproven_words(designs: int, space: int) -> str:
    return f"The best of {designs:,} designs tried within {space:,} buffer places; not proven best."
