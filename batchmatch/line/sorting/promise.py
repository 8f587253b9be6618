"""What the line is measured against: the batch's promise above it, and no selection below it."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from batchmatch.line.sorting.figures import headline
from batchmatch.line.sorting.methods import Length, evaluate, is_small, misses_breakdowns
from batchmatch.line.sorting.scheme import Scheme, unselective
from batchmatch.model.control import Control
from batchmatch.model.formulas.rounding import significant
from batchmatch.model.results.sorting_line import WITHIN, Design, Performance, Promise

LARGEST_BUFFER = 4_096  # places for each class that are tried
_STEPS = 8e7  # of each trial
_TRIALS = 12


def promised(scheme: Scheme, design: Design) -> dict[str, float]:
    """The combinations in their proportions, at the pace of the slowest machine. Parts left over are lost."""
    layout = scheme.layout(replace(design, shift=None))
    mix = layout.weights / layout.weights.sum()
    taken, supply = mix @ layout.needs, layout.inflow[0] if scheme.batch is None else scheme.batch
    made = np.array([(taken[span] / np.maximum(supply[span], 1e-300)).max() for span in layout.spans])
    rate = float((layout.availability * np.append(layout.quantity / made, 1.0)).min())
    lost = np.maximum(made - layout.quantity, 0)
    figures = headline(scheme, rate * mix, scheme.yields, rate * made, rate * lost)
    scrapped = rate * float(made @ [round(1 - supply[span].sum(), 12) for span in layout.spans])
    return figures | {"discard_rate": max(round(rate * float(lost.sum()) - scrapped, 9), 0.0), "scrap_rate": scrapped}


def promise_of(scheme: Scheme, line: Performance, seed: int, control: Control) -> Promise:
    figures, design = promised(scheme, line.design), line.design
    layout = scheme.layout(design)
    cycles = int(min(_STEPS / layout.effort, 2e6)) // 2 + 1_000
    tried: dict[int, float] = {}

    def shortfall(places: int) -> float:
        control.report(f"Trying buffers of {places:,}")
        larger = scheme.design(design.classes, np.full(len(layout.capacity), places), design.shift)
        trial = evaluate(scheme, larger, "simulate", seed, control.quiet(), Length(2, cycles, cycles // 5))
        tried[places] = trial.good_rate
        return 1 - trial.good_rate / figures["good_rate"]

    least = int(layout.needs.max())
    start = min(max(int(layout.capacity.max()), least), LARGEST_BUFFER)
    measurable = figures["good_rate"] and not misses_breakdowns(layout, 2 * cycles)
    enough = _least_enough(shortfall, start, least) if measurable else None
    return Promise(figures, enough, sorted(tried.items()))


def _least_enough(shortfall: Callable[[int], float], places: int, least: int) -> int | None:
    """The shortfall falls about as 1 / places, which suggests each next trial. It stops within a tenth."""
    too_few, enough = least - 1, None
    for _ in range(_TRIALS):
        missing = shortfall(places)
        too_few, enough = (too_few, places) if missing <= WITHIN else (places, enough)
        if too_few >= LARGEST_BUFFER or (enough is not None and enough - too_few <= max(1, enough // 10)):
            break
        if enough is None:
            places = min(math.ceil(places * min(max(missing / WITHIN, 1.5), 4)), LARGEST_BUFFER)
        else:
            places = min(max(round(math.sqrt(max(too_few, 1) * enough)), too_few + 1), enough - 1)
        if too_few < (rounded := int(significant(places, 2))) < (enough or LARGEST_BUFFER):
            places = rounded
    return enough


def no_selection(scheme: Scheme, design: Design, seed: int, control: Control) -> Performance:
    """The same machines, and for each component the same places in one buffer."""
    plain = unselective(scheme.job, scheme.settings)
    whole = plain.design(1, np.array([sum(places) for _, places in design.buffers]), None)
    layout = plain.layout(whole)
    cycles = int(_STEPS / layout.effort / 8) + 1_000
    method = "auto" if is_small(layout, 20_000) else "simulate"
    return evaluate(plain, whole, method, seed, control.quiet(), Length(8, cycles, cycles // 5))
