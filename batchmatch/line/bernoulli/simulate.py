"""Replications of the full line, long stretches included."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from batchmatch.compiling import announce_compilation
from batchmatch.line.bernoulli import cycles
from batchmatch.line.bernoulli.contents import rank_terms
from batchmatch.line.bernoulli.length import Length
from batchmatch.line.interrupts import stop_if_asked
from batchmatch.line.replications import generators, summarize
from batchmatch.model.arrays import Floats, Ints
from batchmatch.model.control import Control
from batchmatch.model.results.bernoulli_line import (
    STRETCHES,
    BernoulliEvaluation,
    BernoulliFlows,
    BernoulliLine,
    DecisionTable,
)

_CHUNK = 10_000  # cycles whose random numbers are drawn at once
_RULES = {"random": cycles.RANDOM, "priority": cycles.PRIORITY, "optimal": cycles.TABLE}


def simulate(
    line: BernoulliLine, decisions: DecisionTable | None, length: Length, seed: int, control: Control
) -> BernoulliEvaluation:
    """After Ctrl-C, the replications that are finished count, if there are two."""
    announce_compilation(cycles.run, "the line simulator", control)
    layout = _layout(line, decisions)
    runs: list[dict[str, Any]] = []
    try:
        for rng in generators(seed, length.replications):
            control.report("Simulating", len(runs), length.replications)
            state = _empty_line(line)
            _advance(layout, state, length.warmup, rng, control)
            tally = _advance(layout, state, length.cycles, rng, control)
            runs.append(_flows(line, tally, length.cycles).figures(line))
    except KeyboardInterrupt:
        if len(runs) < 2 or not control.interrupted:
            raise
    figures, intervals = summarize(runs)
    details = {"intervals": intervals, "replications": len(runs), "cycles": length.cycles, "warmup": length.warmup}
    return BernoulliEvaluation(line, "simulate", figures, details, length.warnings, decisions)


def _layout(line: BernoulliLine, decisions: DecisionTable | None) -> cycles.Layout:
    main, mating = len(line.main.machines), len(line.mating.machines)
    return cycles.Layout(
        _scaled([machine for own in line.stretches.values() for machine in own.machines]),
        np.array([*line.buffers, 1]),
        main - 1,
        main + mating - 1,
        _scaled([line.main_shares.cumsum(), line.mating_shares.cumsum()]),
        line.partners.copy(),
        _RULES.get(line.policy, cycles.NEAREST),
        line.waits_below,
        decisions.take if decisions else np.zeros((1, 1, 1), dtype=np.int8),
        rank_terms(line.groups, line.mating.buffers[-1] if decisions else 0),
    )


def _scaled(chances: ArrayLike) -> Ints:
    return np.rint(np.multiply(chances, 2.0**32)).astype(np.int64)


def _zeros(*shape: int) -> Ints:
    return np.zeros(shape, dtype=np.int64)


def _empty_line(line: BernoulliLine) -> cycles.State:
    ring = 1 << max(line.buffers).bit_length()
    return cycles.State(_zeros(len(line.buffers) + 1), _zeros(2, ring), _zeros(2), _zeros(2, line.groups))


def _advance(
    layout: cycles.Layout, state: cycles.State, count: int, rng: np.random.Generator, control: Control
) -> cycles.Tally:
    machines, groups = len(layout.up_below), len(layout.partners)
    tally = cycles.Tally(
        _zeros(groups, groups), _zeros(machines), _zeros(2, groups), _zeros(machines), _zeros(machines), _zeros(1)
    )
    for done in range(0, count, _CHUNK):
        stop_if_asked(control)
        # Every cycle has its own draws, used or not, so two designs with one seed meet the same breakdowns.
        draws = rng.bit_generator.random_raw((min(_CHUNK, count - done), (machines + 3) // 2))
        cycles.run(layout, state, tally, draws.view(np.uint32))
    return tally


def _flows(line: BernoulliLine, tally: cycles.Tally, count: int) -> BernoulliFlows:
    starts = np.cumsum([len(line.main.machines), len(line.mating.machines)])

    def by_stretch(sums: Ints) -> dict[str, Floats]:
        return dict(zip(STRETCHES, np.split(sums / count, starts), strict=True))

    return BernoulliFlows(
        tally.pairs / count,
        by_stretch(tally.levels[:-1]),
        {"main": tally.counts[0] / count, "mating": tally.counts[1] / count},
        by_stretch(tally.starved),
        by_stretch(tally.blocked),
        tally.waited[0] / count,
    )
