"""A group design for people: the terminal output, and the sentences and tables that the report shares with it."""

import math

from rich.console import Console

from batchmatch.model.results.group_design import Design, Forecast
from batchmatch.reporting.groups.figures import edge_records
from batchmatch.reporting.terminal import HeadedRows, number, say, show_table
from batchmatch.reporting.words import percent, resolved, unit_of

SPACINGS = {"width": "equal width", "probability": "equal probability", "optimal": "least loss", "given": "as given"}
_LEGEND = (
    "Like-numbered: group i meets group i, and the rest is surplus. Planned: groups are combined so that every "
    "possible assembly is built. The range is the worst case between the edges. Loss (the mean squared distance from "
    "the target) and yield are those of parts meeting at random inside their groups."
)


def has_limits(design: Design) -> bool:
    return any(characteristic.limited for characteristic in design.job.characteristics.values())


def answer(design: Design) -> list[str]:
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
    if design.table and has_limits(design):
        lines.append(_fewest(design))
    return lines


def gain_rows(design: Design) -> HeadedRows:
    limited = has_limits(design)

    def cells(forecast: Forecast | None) -> list[str]:
        if forecast is None:
            return ["-"] * (2 + limited)
        star = " *" if forecast.meets else "  " * limited
        return [number(forecast.range, 4) + star, number(forecast.loss, 4), *[percent(forecast.good or 0)] * limited]

    titles = ["range", "loss"] + ["yield"] * limited
    rows = []
    for trial in design.table:
        surplus = trial.like_numbered.surplus if trial.like_numbered else 1
        rows.append([str(trial.groups), *cells(trial.like_numbered), percent(surplus), *cells(trial.planned)])
    return ["groups", *titles, "surplus", *(f"planned {title}" for title in titles)], rows


def edge_rows(design: Design) -> HeadedRows:
    fine = {name: float(own.outline[1][-1] - own.outline[0][0]) / 1_000 for name, own in design.features.items()}
    rows = []
    for name, group, *ends, share in (row.values() for row in edge_records(design)):
        written = (resolved(end, fine[name]) if math.isfinite(end) else str(end) for end in ends)
        rows.append([name * (group == 1), str(group), *written, percent(share)])
    return ["component", "group", "from", "to", "share"], rows


def legend(design: Design) -> str:
    return f"{_LEGEND} * Every worst case is inside the limits." if has_limits(design) else _LEGEND


def show_design(console: Console, design: Design) -> None:
    for line in answer(design):
        say(console, line)
    spacings = dict.fromkeys(SPACINGS[own.spacing] for own in design.features.values())
    say(console, f"\nEdges ({', '.join(spacings)})" + (f", in {design.job.unit}" if design.job.unit else ""), "bold")
    show_table(console, *edge_rows(design))
    if design.table:
        say(console, "\nWhat each number of groups gives, like-numbered and planned", "bold")
        show_table(console, *gain_rows(design), left=0)
        say(console, f"\n{legend(design)}")
    for remark in design.remarks:
        say(console, remark)


def _gives(design: Design, forecast: Forecast | None) -> str:
    if forecast is None:
        return "builds nothing"
    if not math.isfinite(forecast.range):
        return "has combinations in which the formula may be undefined"
    (low, high), *others = forecast.spans.values()
    unit = f" {unit_of(design.job, design.goals[0])}".rstrip()
    span = "" if others else f"{unit} ({resolved(low, high - low)} to {resolved(high, high - low)})"
    good = "" if forecast.good is None else f", a yield of {percent(forecast.good)}"
    surplus = f"{percent(forecast.surplus)} of the parts as surplus" if forecast.surplus else "no surplus"
    return (
        f"gives a range of {number(forecast.range, 4)}{span}, a loss of {number(forecast.loss, 5)}{good} and {surplus}"
    )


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
