"""A group design as figures, sentences and terminal tables."""

import math
from typing import Any

from rich.console import Console

from batchmatch.model.results.group_design import Design, Forecast, Trial
from batchmatch.reporting.terminal import Rows, number, say, show_table
from batchmatch.reporting.words import percent, resolved, unit_of

COLUMNS = [
    "groups", "range", "loss", "yield", "surplus", "meets_limits",
    "planned_range", "planned_loss", "planned_yield", "planned_meets_limits",
]  # fmt: skip
SPACINGS = {"width": "equal width", "probability": "equal probability", "optimal": "least loss", "given": "as given"}
LEGEND = (
    "Like-numbered: group i meets group i, and the rest is surplus. Planned: groups are combined so that every "
    "possible assembly is built. The range is the worst case between the edges. Loss (the mean squared distance from "
    "the target) and yield are those of parts meeting at random inside their groups."
)


def figures(trial: Trial) -> dict[str, Any]:
    found: dict[str, Any] = dict.fromkeys(COLUMNS) | {"groups": trial.groups}
    for prefix, way in (("", trial.like_numbered), ("planned_", trial.planned)):
        if way:
            meets = None if way.good is None else way.meets
            own = {
                "range": way.range,
                "loss": way.loss,
                "yield": way.good,
                "surplus": way.surplus,
                "meets_limits": meets,
            }
            found |= {prefix + key: value for key, value in own.items() if prefix + key in found}
    return found


def summary(design: Design) -> dict[str, Any]:
    return {
        "edges": {name: own.edges for name, own in design.features.items()},
        **figures(design.chosen),
        "fewest_groups": design.fewest and design.fewest.groups,
        "planned_fewest_groups": design.fewest_planned and design.fewest_planned.groups,
        "table": [figures(trial) for trial in design.table],
        "remarks": design.remarks,
    }


def edge_rows(design: Design) -> list[dict[str, Any]]:
    return [
        {"component": name, "group": i + 1, "low": own.edges[i], "high": own.edges[i + 1], "share": round(share, 6)}
        for name, own in design.features.items()
        for i, share in enumerate(own.shares)
    ]


def findings(design: Design) -> list[str]:
    """The answer in plain words."""
    chosen, job = design.chosen, design.job
    if not job.characteristics:
        return ["The job has no characteristic, so there are only the edges."]
    sizes = sorted({len(own.shares) for own in design.features.values()} - {1}) or [1]
    lines = [
        f"With {' and '.join(map(str, sizes))} group{'s' * (sizes != [1])}, like-numbered assembly "
        f"{_gives(design, chosen.like_numbered)}.",
        f"A plan that builds every possible assembly {_gives(design, chosen.planned)}.",
    ]
    if len(job.characteristics) > 1:
        lines.append("Range and loss are in units of each characteristic's scale: the worst range, the summed loss.")
    if design.table and any(c.limited for c in job.characteristics.values()):
        lines.append(_fewest(design))
    return lines


def gain_table(design: Design) -> Rows:
    limited = any(c.limited for c in design.job.characteristics.values())

    def cells(way: Forecast | None) -> list[str]:
        if way is None:
            return ["-"] * (2 + limited)
        star = " *" if way.meets else "  " * limited
        return [number(way.range, 4) + star, number(way.loss, 4), *[percent(way.good or 0)] * limited]

    titles = ["range", "loss"] + ["yield"] * limited
    rows = [
        [
            str(t.groups),
            *cells(t.like_numbered),
            percent(t.like_numbered.surplus if t.like_numbered else 1),
            *cells(t.planned),
        ]
        for t in design.table
    ]
    return ["groups", *titles, "surplus", *(f"planned {title}" for title in titles)], rows


def edge_table(design: Design) -> Rows:
    fine = {name: float(own.outline[1][-1] - own.outline[0][0]) / 1_000 for name, own in design.features.items()}
    rows = []
    for name, group, *ends, share in (row.values() for row in edge_rows(design)):
        written = (resolved(end, fine[name]) if math.isfinite(end) else str(end) for end in ends)
        rows.append([name * (group == 1), str(group), *written, percent(share)])
    return ["component", "group", "from", "to", "share"], rows


def legend(design: Design) -> str:
    limited = any(c.limited for c in design.job.characteristics.values())
    return LEGEND + " * Every worst case is inside the limits." * limited


def show_design(console: Console, design: Design) -> None:
    for line in findings(design):
        say(console, line)
    spacings = dict.fromkeys(SPACINGS[own.spacing] for own in design.features.values())
    say(console, f"\nEdges ({', '.join(spacings)})" + (f", in {design.job.unit}" if design.job.unit else ""), "bold")
    show_table(console, *edge_table(design))
    if design.table:
        say(console, "\nWhat each number of groups gives, like-numbered and planned", "bold")
        show_table(console, *gain_table(design), left=0)
        say(console, f"\n{legend(design)}")
    for remark in design.remarks:
        say(console, remark)


def _gives(design: Design, way: Forecast | None) -> str:
    if way is None:
        return "builds nothing"
    if not math.isfinite(way.range):
        return "has combinations in which the formula may be undefined"
    (low, high), *others = way.spans.values()
    unit = f" {unit_of(design.job, design.goals[0])}".rstrip()
    span = "" if others else f"{unit} ({resolved(low, high - low)} to {resolved(high, high - low)})"
    good = "" if way.good is None else f", a yield of {percent(way.good)}"
    surplus = f"{percent(way.surplus)} of the parts as surplus" if way.surplus else "no surplus"
    return f"gives a range of {number(way.range, 4)}{span}, a loss of {number(way.loss, 5)}{good} and {surplus}"


def _fewest(design: Design) -> str:
    like, planned, most = design.fewest, design.fewest_planned, design.table[-1].groups
    if not like and not planned:
        return (
            f"No number of groups up to {most} keeps every worst case inside the limits. "
            "Try more (--up-to), equal widths, tighter limits on the components, or matching part by part."
        )
    left = like.like_numbered.surplus if like and like.like_numbered else 0
    first = (
        f"{like.groups} like-numbered, with {percent(left)} surplus" if like else f"like-numbered, none up to {most}"
    )
    second = f"{planned.groups} with a plan" if planned else "with a plan, none in the table"
    return f"The fewest groups that keep every worst case inside the limits: {first}; {second}."
