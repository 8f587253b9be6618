"""A Bernoulli line's results as tables, for the terminal and the report alike."""

import math

from batchmatch.model.results.bernoulli_line import (
    STRETCHES,
    BernoulliEvaluation,
    BernoulliFindings,
    BernoulliLine,
    BernoulliSearch,
)
from batchmatch.reporting.line.bernoulli.figures import COMPARED, RATES
from batchmatch.reporting.line.words import figure_name, fixed, percent
from batchmatch.reporting.terminal import HeadedRows


def figure_rows(findings: BernoulliFindings) -> HeadedRows:
    result = findings.result
    intervals = result.details.get("intervals")
    hourly = findings.settings.per_hour(result.headline(RATES)).get("per_hour")
    rows = []
    for name, value in result.headline(COMPARED).items():
        row = [figure_name(name), fixed(value)]
        if intervals:
            row.append(" to ".join(map(fixed, intervals[name])))
        if hourly:
            row.append(fixed(hourly[name], 1) if name in hourly else "")
        rows.append(row)
    return ["figure", "value", *["95% interval"] * bool(intervals), *["per hour"] * bool(hourly)], rows


def gap_rows(result: BernoulliEvaluation) -> HeadedRows:
    total = result.figures["production_rate"]
    rows = [
        [gap, f"{result.line.discount**gap:.4g}", fixed(rate), percent(rate / total if total else math.nan)]
        for gap, rate in enumerate(result.figures["rates_by_gap"])
    ]
    return ["groups apart", "price", "rate", "of all"], rows


def machine_rows(result: BernoulliEvaluation) -> HeadedRows:
    figures, rows = result.figures, []
    for name, own in result.line.stretches.items():
        for i, reliability in enumerate(own.machines):
            is_assembler = (name, i) == ("assembly", 0)
            label = "assembler" if is_assembler else f"{name} {i + 1}" if len(own.machines) > 1 else name
            lost = [percent(figures[key][name][i]) for key in ("starvation", "blockage")]
            buffer = [own.buffers[i], fixed(figures["wip_by_buffer"][name][i], 2)] if own.buffers[i:] else ["", ""]
            rows.append([label, percent(reliability), *lost, percent(figures["waiting"]) * is_assembler, *buffer])
    return ["machine", "up", "starved", "blocked", "waiting", "buffer after it", "mean parts"], rows


def group_rows(result: BernoulliEvaluation) -> HeadedRows:
    line, held = result.line, result.figures["wip_by_group"]
    header = ["main group", "share", "mean parts", "mating group", "share", "mean parts"]
    rows = [
        [
            *(group + 1, percent(line.main_shares[group]), fixed(held["main"][group], 2)),
            *(int(mate) + 1, percent(line.mating_shares[mate]), fixed(held["mating"][mate], 2)),
            *([] if line.yields is None else [percent(line.yields[group, mate])]),
        ]
        for group, mate in enumerate(line.partners)
    ]
    return header + ["yield of the match"] * (line.yields is not None), rows


def search_rows(found: BernoulliSearch) -> HeadedRows:
    steps = {
        "the job": found.before,
        "best simple rule, same buffers": found.same_buffers,
        "best simple rule, any split": found.rule,
        "best": found.best,
    }
    start = found.before.value
    rows = [
        [
            *(name, step.line.policy_label, buffer_text(step.line), fixed(step.value)),
            f"{step.value / start - 1:+.2%}" if start and name != "the job" else "",
        ]
        for name, step in steps.items()
    ]
    sides = " / ".join(name for name in STRETCHES if found.best.line.stretches[name].buffers)
    return ["design", "policy", f"buffers: {sides}", figure_name(found.best.line.objective), "gain"], rows


def policy_rows(policies: list[BernoulliEvaluation], own: BernoulliEvaluation) -> HeadedRows:
    rows = [
        [
            result.line.policy_label + " (this line)" * (result is own),
            result.method,
            *map(fixed, result.headline(COMPARED).values()),
        ]
        for result in policies
    ]
    return ["policy", "method", *(figure_name(name) for name in own.headline(COMPARED))], rows


def buffer_text(line: BernoulliLine) -> str:
    return " / ".join(", ".join(map(str, own.buffers)) for own in line.stretches.values() if own.buffers)
