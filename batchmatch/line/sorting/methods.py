"""The three methods: which one suits a line, and what it finds."""

import math
from typing import Any, NamedTuple

import numpy as np

from batchmatch.line.replications import estimate, generators, summarize
from batchmatch.line.sorting.figures import figures_of
from batchmatch.line.sorting.logistics import NotConverged, SortingFlows, SortingLine
from batchmatch.line.sorting.scheme import Scheme
from batchmatch.model.control import Control
from batchmatch.model.errors import InputError
from batchmatch.model.results.sorting_line import SortingDesign, SortingEvaluation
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
    scheme: Scheme, design: SortingDesign, method: str, seed: int, control: Control, length: Length | None = None
) -> SortingEvaluation:
    """`auto` is exact where that is quick, and simulates otherwise."""
    line = scheme.line(design)
    if problem := obstacle(line, method):
        raise InputError(f"{scheme.job.name}: {problem}")
    if method == "simulate" or (method == "auto" and not is_small(line)):
        return _simulated(scheme, design, line, length or length_of(line, scheme.settings), seed, control)
    try:
        # With one group there is nothing to decompose: that group's chain is the whole line.
        if method == "approximate" and len(line.weights) > 1:
            from batchmatch.line.sorting.decomposition.rounds import decompose

            return SortingEvaluation(design, method, figures_of(scheme, design, line, decompose(line, control)))
        from batchmatch.line.sorting.exact import solve_exactly

        figures = figures_of(scheme, design, line, solve_exactly(line, control))
        if method == "approximate":
            return SortingEvaluation(design, method, figures)
        return SortingEvaluation(design, "exact", figures, {"states": line.states})
    except NotConverged:
        if method == "auto":
            return evaluate(scheme, design, "simulate", seed, control, length)
        raise InputError(
            f"{scheme.job.name}: the method {method} did not converge on this line. Use --method simulate."
        ) from None


def is_small(line: SortingLine, states: int = QUICK_STATES) -> bool:
    return line.states <= states and not obstacle(line, "exact")


def obstacle(line: SortingLine, method: str) -> str | None:
    """Why the method cannot take the line."""
    if method == "approximate" and not line.in_pairs:
        return _NOT_IN_PAIRS
    if method == "approximate" and len(line.weights) > 1:
        sizes = line.capacity[line.pairs] + 2.0
        if (sizes[0] * sizes[1] ** 3).sum() + 8 * sizes.shape[1] * sizes.min(axis=0).sum() ** 2 > _MOST_WORK:
            return "these buffers are too large for the method approximate. Use --method simulate."
    elif method in ("exact", "approximate"):
        most = min(MOST_STATES, _MOST_ENTRIES // (len(line.weights) + int(line.quantity.sum())))
        if line.states > most:
            count = f"{line.states:,}" if line.states < 10**12 else f"about 1e{math.log10(line.states):.0f}"
            return f"the exact chain has {count} states, and the limit is {most:,}. Use --method simulate."
    return None


def length_of(line: SortingLine, settings: SortingSettings) -> Length:
    """By default a replication sees many breakdowns, and lasts as long as buffer levels take to wander."""
    usual = min(400_000, _STEPS / 20 / line.effort)
    unreliable = line.failure > 0
    breakdown = float(np.max(np.minimum(1 / line.failure[unreliable], 1e3 / line.repair[unreliable]), initial=0))
    wandering = float(line.capacity.max()) ** 2 * float(np.diff(line.starts).max())
    cycles = settings.cycles or max(int(round(min(max(usual, 100 * breakdown, wandering), 4 * usual), -3)), 1_000)
    return Length(settings.replications or 20, cycles, cycles // 5 if settings.warmup is None else settings.warmup)


def _simulated(
    scheme: Scheme, design: SortingDesign, line: SortingLine, length: Length, seed: int, control: Control
) -> SortingEvaluation:
    """After Ctrl-C, the replications that were finished, if they give an interval."""
    from batchmatch.line.sorting.simulation import Replication

    found: list[dict[str, Any]] = []
    growth = []
    first = length.cycles // 2
    try:
        for rng in generators(seed, length.replications):
            control.report("Simulating the line", len(found), length.replications)
            run = Replication(line, rng, control)
            run.run(length.warmup)
            early, late = run.run(first), run.run(length.cycles - first)
            found.append(figures_of(scheme, design, line, _joined(early, late, first / length.cycles)))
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
    if misses_breakdowns(line, len(found) * length.cycles):
        warnings.append("The simulation saw too few breakdowns of some machine to be trusted. Raise line.cycles.")
    return SortingEvaluation(design, "simulate", figures, details, tuple(warnings))


def misses_breakdowns(line: SortingLine, cycles: int) -> bool:
    """Whether a machine that loses much time fails too seldom for a simulation of this length."""
    return bool(((line.availability < 0.995) & (line.failure * line.availability * cycles < 100)).any())


def _joined(early: SortingFlows, late: SortingFlows, share: float) -> SortingFlows:
    return SortingFlows(
        *(share * a + (1 - share) * b for a, b in zip(vars(early).values(), vars(late).values(), strict=True))
    )
