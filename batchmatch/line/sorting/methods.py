"""The three methods: which one suits a line, and what it finds."""

import math
from typing import Any, NamedTuple

import numpy as np

from batchmatch.line.replications import estimate, generators, summarize
from batchmatch.line.sorting.figures import figures_of
from batchmatch.line.sorting.layout import Flows, Layout, NotConverged
from batchmatch.line.sorting.scheme import Scheme
from batchmatch.model.control import Control
from batchmatch.model.errors import InputError
from batchmatch.model.results.sorting_line import Design, Performance
from batchmatch.model.settings.sorting import SortingSettings

QUICK_STATES, MOST_STATES = 130_000, 2_000_000
_NOT_IN_PAIRS = (
    "the method approximate takes two components, one part of each, where each class meets one class of the other. "
    "Use --method simulate."
)
_MOST_ENTRIES = 30_000_000  # states times combinations
_MOST_WORK = 2e8  # for one round of the decomposition
_STEPS = 1.6e8  # of a simulation of the default length, on a line that settles soon


class Length(NamedTuple):
    replications: int
    cycles: int
    warmup: int


def evaluate(
    scheme: Scheme, design: Design, method: str, seed: int, control: Control, length: Length | None = None
) -> Performance:
    """`auto` is exact where that is quick, and simulates otherwise."""
    layout = scheme.layout(design)
    if problem := obstacle(layout, method):
        raise InputError(f"{scheme.job.name}: {problem}")
    if method == "simulate" or (method == "auto" and not is_small(layout)):
        return _simulated(scheme, design, layout, length or length_of(layout, scheme.settings), seed, control)
    try:
        # With one class there is nothing to decompose: that class's chain is the whole line.
        if method == "approximate" and len(layout.weights) > 1:
            from batchmatch.line.sorting.decomposition.rounds import decompose

            return Performance(design, method, figures_of(scheme, design, layout, decompose(layout, control)))
        from batchmatch.line.sorting.exact import solve_exactly

        figures = figures_of(scheme, design, layout, solve_exactly(layout, control))
        if method == "approximate":
            return Performance(design, method, figures)
        return Performance(design, "exact", figures, {"states": layout.states})
    except NotConverged:
        if method == "auto":
            return evaluate(scheme, design, "simulate", seed, control, length)
        raise InputError(
            f"{scheme.job.name}: the method {method} did not converge on this line. Use --method simulate."
        ) from None


def is_small(layout: Layout, states: int = QUICK_STATES) -> bool:
    return layout.states <= states and not obstacle(layout, "exact")


def obstacle(layout: Layout, method: str) -> str | None:
    """Why the method cannot take the line."""
    if method == "approximate" and not layout.in_pairs:
        return _NOT_IN_PAIRS
    if method == "approximate" and len(layout.weights) > 1:
        sizes = layout.capacity[layout.pairs] + 2.0
        if (sizes[0] * sizes[1] ** 3).sum() + 8 * sizes.shape[1] * sizes.min(axis=0).sum() ** 2 > _MOST_WORK:
            return "these buffers are too large for the method approximate. Use --method simulate."
    elif method in ("exact", "approximate"):
        most = min(MOST_STATES, _MOST_ENTRIES // (len(layout.weights) + int(layout.quantity.sum())))
        if layout.states > most:
            count = f"{layout.states:,}" if layout.states < 10**12 else f"about 1e{math.log10(layout.states):.0f}"
            return f"the exact chain has {count} states, and the limit is {most:,}. Use --method simulate."
    return None


def length_of(layout: Layout, settings: SortingSettings) -> Length:
    """By default a replication sees many breakdowns, and lasts as long as buffer levels take to wander."""
    usual = min(400_000, _STEPS / 20 / layout.effort)
    unreliable = layout.failure > 0
    breakdown = float(np.max(np.minimum(1 / layout.failure[unreliable], 1e3 / layout.repair[unreliable]), initial=0))
    wandering = float(layout.capacity.max()) ** 2 * float(np.diff(layout.starts).max())
    cycles = settings.cycles or max(int(round(min(max(usual, 100 * breakdown, wandering), 4 * usual), -3)), 1_000)
    return Length(settings.replications or 20, cycles, cycles // 5 if settings.warmup is None else settings.warmup)


def _simulated(
    scheme: Scheme, design: Design, layout: Layout, length: Length, seed: int, control: Control
) -> Performance:
    """After Ctrl-C, the replications that were finished, if they give an interval."""
    from batchmatch.line.sorting.simulation import Replication

    found: list[dict[str, Any]] = []
    growth = []
    first = length.cycles // 2
    try:
        for rng in generators(seed, length.replications):
            control.report("Simulating the line", len(found), length.replications)
            run = Replication(layout, rng, control)
            run.run(length.warmup)
            early, late = run.run(first), run.run(length.cycles - first)
            found.append(figures_of(scheme, design, layout, _joined(early, late, first / length.cycles)))
            growth.append(late.level.sum() - early.level.sum())
    except KeyboardInterrupt:
        if len(found) < 2:
            raise
        control.interrupt()
    figures, intervals = summarize(found)
    figures["yield"] = (
        min(figures["good_rate"] / figures["production_rate"], 1.0) if figures["production_rate"] else math.nan
    )
    details = {"intervals": intervals, **length._replace(replications=len(found))._asdict()}
    warnings = []
    if estimate(growth)[1][0] > 0.02 * figures["wip"]:
        warnings.append("The buffers were still filling during the simulation, so wip is too low. Raise line.warmup.")
    if misses_breakdowns(layout, len(found) * length.cycles):
        warnings.append("The simulation saw too few breakdowns of some machine to be trusted. Raise line.cycles.")
    return Performance(design, "simulate", figures, details, tuple(warnings))


def misses_breakdowns(layout: Layout, cycles: int) -> bool:
    """Whether a machine that loses much time fails too seldom for a simulation of this length."""
    return bool(((layout.availability < 0.995) & (layout.failure * layout.availability * cycles < 100)).any())


def _joined(early: Flows, late: Flows, share: float) -> Flows:
    return Flows(*(share * a + (1 - share) * b for a, b in zip(vars(early).values(), vars(late).values(), strict=True)))
