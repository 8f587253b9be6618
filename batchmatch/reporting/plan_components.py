"""The sections on a plan's parts: each component with what is left of it, and a group plan's combinations."""

from collections import Counter

import numpy as np

from batchmatch.model.job import Component
from batchmatch.model.plan import CheckedPlan, slot_columns
from batchmatch.reporting.capability import Spread
from batchmatch.reporting.html import Block, Chart, Heading, Note, Section, Table
from batchmatch.reporting.plan_characteristics import MOST_CHARTS
from batchmatch.reporting.plan_charts import combinations_chart, parts_chart
from batchmatch.reporting.plan_words import counted
from batchmatch.reporting.report_words import with_unit
from batchmatch.reporting.stages import stage_table
from batchmatch.reporting.terminal import number

_MOST_COMPONENTS = 100
_MOST_IDS = 30
_MOST_DRAWN = 40  # combinations
_MOST_LISTED = 100


def components_section(plan: CheckedPlan, saved: bool) -> Section:
    """`saved` says whether surplus.csv is written beside the report."""
    components = list(plan.job.components.values())
    header = ["component", "per assembly", "parts", "in the plan", "left over"]
    blocks: list[Block] = [Table(header, [_stock_row(plan, component) for component in components])]
    features = [(component.name, name) for component in components for name in component.features]
    for component in components[:_MOST_COMPONENTS]:
        charts = [_chart(plan, component, name) for own, name in features[:MOST_CHARTS] if own == component.name]
        excluded = f"The job excludes {counted(len(component.excluded), 'more part')}: {_ids(component.excluded)}."
        own = [*charts, _left_over(plan, component), Note(excluded) if component.excluded else None]
        blocks += [Heading(component.name), *own] if any(own) else []
    if len(features) > MOST_CHARTS:
        blocks.append(Note(f"The first {MOST_CHARTS} of the {len(features):,} features have a chart."))
    if saved and plan.surplus_parts:
        blocks.append(Note("surplus.csv lists all that is left over."))
    return Section("Components and surplus", blocks)


def combinations_section(plan: CheckedPlan, saved: bool) -> Section | None:
    if plan.match != "groups" or not len(plan.rows):
        return None
    outcome, slots = plan.outcome, slot_columns(plan.job)
    groups = {name: plan.rows[:, s : s + len(slots[name])] for name, s in _first_slots(plan).items()}
    header = [*slots, "count", *(f"{goal.name} (worst case)" for goal in plan.goals[:MOST_CHARTS])]
    rows = [
        [
            *(_numbers(own[row].tolist()) for own in groups.values()),
            outcome.counts[row],
            *(
                f"{number(outcome.low[goal.name][row], 9)} to {number(outcome.high[goal.name][row], 9)}"
                for goal in plan.goals[:MOST_CHARTS]
            ),
        ]
        for row in range(min(len(plan.rows), _MOST_LISTED))
    ]
    if plan.stage_of_row is not None:
        header = ["stage", *header]
        rows = [[stage, *row] for stage, row in zip(plan.stage_of_row, rows, strict=False)]
    table = Table(header, rows, left=0, total=len(plan.rows), rest="plan.csv" * saved)
    how = "Take one part from each group of a row, as many times as its count says. Any part of a group will do."
    return Section("Combinations", [how, table, *_interval_charts(plan)])


def stages_section(plan: CheckedPlan) -> Section | None:
    if not plan.stages:
        return None
    how = (
        "Each stage arranges the groups that still have parts (slots, with their counts) into combinations, and builds "
        "each as often as the smallest group allows. Read each combination downwards."
    )
    return Section("Stages", [how, Table(*stage_table(plan), left=5, most=300, fixed=True)])


def _stock_row(plan: CheckedPlan, component: Component) -> list[object]:
    parts = int(plan.groups[component.name].counts.sum()) if component.ids is None else len(component.ids)
    left = int(plan.surplus[component.name].counts.sum())
    return [component.name, component.quantity, parts, parts - left, left]


def _chart(plan: CheckedPlan, component: Component, name: str) -> Chart | None:
    feature, left, groups = component.features[name], plan.surplus[component.name], plan.groups.get(component.name)
    if feature.values is None:
        assert groups is not None
        low, high = groups.low[:, 0], groups.high[:, 0]
        parts, over = Spread(low, high, groups.counts), Spread(low[left.index], high[left.index], left.counts)
    else:
        measured = (own[np.isfinite(own)] for own in (feature.values, feature.values[left.index]))
        parts, over = (Spread(own, own, np.ones(len(own), dtype=np.int64)) for own in measured)
    if not parts.counts.any():
        return None
    title, unit = component.label(name), feature.unit or plan.job.unit
    edges = groups.edges[name] if groups and len(groups.edges[name]) > 2 - (feature.values is None) else None
    caption = f"The parts by {title}." if name else f"The parts of {title}."
    if edges is not None and len(edges) <= 25:
        caption += f" Group edges: {', '.join(number(edge, 8) for edge in edges)}."
    return parts_chart(caption, f"{title} ({unit})" if unit else title, parts, over, feature.limits, edges)


def _left_over(plan: CheckedPlan, component: Component) -> Table | None:
    left, rows = plan.surplus[component.name], []
    for reason in Counter(left.reasons.tolist()):
        own = left.reasons == reason
        index, counts = left.index[own], left.counts[own]
        if component.ids is None:
            first = zip(index[: _MOST_IDS + 1], counts, strict=False)
            names = [f"{count:,} of group {group + 1}" for group, count in first]
        else:
            names = component.ids[index[: _MOST_IDS + 1]].tolist()
        rows.append([reason, f"{counts.sum():,}", _ids(names, len(index))])
    return Table(["left over because", "parts", "which"], rows, left=3) if rows else None


def _ids(names: list[str] | tuple[str, ...], total: int = 0) -> str:
    more = max(total, len(names)) - _MOST_IDS
    return ", ".join(name[:80] for name in names[:_MOST_IDS]) + f" and {more:,} more" * (more > 0)


def _first_slots(plan: CheckedPlan) -> dict[str, int]:
    quantities = [component.quantity for component in plan.job.components.values()]
    return {name: sum(quantities[:index]) for index, name in enumerate(plan.job.components)}


def _numbers(groups: list[int]) -> str:
    """Groups from 0 as the user numbers them. A large pool's are tallied."""
    names = ["?" if group < 0 else str(group + 1) for group in groups]
    if len(names) <= 6:
        return ", ".join(names)
    return ", ".join(f"{count} of group {name}" for name, count in Counter(names).items())


def _interval_charts(plan: CheckedPlan) -> list[Block]:
    """Rows that repeat a combination, as stages do, are drawn as one."""
    _, first, which = np.unique(plan.rows, axis=0, return_index=True, return_inverse=True)
    totals = np.bincount(which.ravel(), plan.outcome.counts).astype(np.int64)
    charts: list[Block] = []
    for goal in plan.goals[: MOST_CHARTS // 3]:
        low, high = plan.outcome.low[goal.name][first], plan.outcome.high[goal.name][first]
        known = np.flatnonzero(np.isfinite(low) & np.isfinite(high) & (totals > 0))
        drawn = np.sort(known[np.argsort(-totals[known], kind="stable")[:_MOST_DRAWN]])
        if len(drawn):
            names = [" · ".join(map(str, plan.rows[row, :30] + 1)) for row in first[drawn]]
            caption = f"{goal.name} for each combination ({' · '.join(plan.job.components)}), with its count."
            caption += f" These are the {len(drawn)} largest of {len(known):,}." * (len(drawn) < len(known))
            spread = Spread(low[drawn], high[drawn], totals[drawn])
            charts.append(combinations_chart(caption, with_unit(goal.name, plan.job, goal), goal, spread, names))
    return charts
