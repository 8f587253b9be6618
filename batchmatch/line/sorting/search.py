"""Groups, buffer split and shift together, for the highest good rate within the line's buffer space.

Each number of groups is screened with a quick judge. The leaders are then improved under an accurate one.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from batchmatch.line.interrupts import stop_if_asked
from batchmatch.line.sorting.methods import evaluate, is_small, obstacle
from batchmatch.line.sorting.scheme import Scheme, scheme_of
from batchmatch.model.arrays import Floats, Ints
from batchmatch.model.control import Control
from batchmatch.model.errors import InputError
from batchmatch.model.results.line import RunLength
from batchmatch.model.results.sorting_line import Shift, SortingDesign, SortingEvaluation, SortingSearch
from batchmatch.variation.samples import fixed_rng

_MOST_GROUPS, _PATIENCE = 24, 3
_SHIFTS = (4, 8, 14, 22)  # first tries, in tenths of a standard deviation
_LEADERS = 3
_SCREENING, _POLISHING = 150, 25  # designs for each number of groups
_QUICK_STEPS, _CAREFUL_STEPS = 6e6, 2.4e7  # of a simulation
_QUICK_STATES, _CAREFUL_STATES = 2_500, 25_000
_QUICK_CAPACITY = 20

GoodRate = Callable[[SortingDesign], float]


class _TriedDesigns:
    """Designs and what they deliver. All simulations share a seed, which is not that of the final evaluation."""

    def __init__(self, scheme: Scheme, design: SortingDesign, method: str, seed: int, control: Control) -> None:
        self.schemes = {design.group_count: scheme}
        self.method, self.seed, self.control = method, seed + 1, control
        self.results: dict[bool, dict[SortingDesign, SortingEvaluation]] = {False: {}, True: {}}

    def decomposes(self, design: SortingDesign) -> bool:
        line = self.schemes[design.group_count].line(design)
        quick = self.method == "approximate" or line.capacity.max() <= _QUICK_CAPACITY
        return quick and not obstacle(line, "approximate")

    def quick(self, design: SortingDesign) -> float:
        return self._judge(design, False)

    def careful(self, design: SortingDesign) -> float:
        return self._judge(design, self.method != "approximate")

    def _judge(self, design: SortingDesign, careful: bool) -> float:
        results, scheme = self.results[careful], self.schemes[design.group_count]
        if design not in results:
            stop_if_asked(self.control)
            self.control.report(f"Searching: {sum(map(len, self.results.values())):,} designs tried")
            line = scheme.line(design)
            if obstacle(line, self.method):
                return -math.inf
            exact = self.method != "simulate" and is_small(line, _CAREFUL_STATES if careful else _QUICK_STATES)
            method = "approximate" if not careful and self.decomposes(design) else "auto" if exact else "simulate"
            cycles = int((_CAREFUL_STEPS if careful else _QUICK_STEPS) / line.effort / 2) + 1_000
            length = RunLength(2, cycles, cycles // 10)
            try:
                results[design] = evaluate(scheme, design, method, self.seed, self.control.quiet(), length)
            except InputError:  # it did not converge
                return -math.inf
        return results[design].good_rate


def optimize(
    scheme: Scheme, design: SortingDesign, method: str, seed: int, control: Control
) -> tuple[Scheme, SortingEvaluation, SortingSearch]:
    """After Ctrl-C, the best design so far, as the search judged it."""
    before = evaluate(scheme, design, method, seed, control)
    trials, unshifted = _TriedDesigns(scheme, design, method, seed, control), None
    try:
        plain, shifted = _screened(trials, scheme, design)
        leaders = sorted({*plain, *shifted}, key=lambda own: (-trials.quick(own), repr(own)))[:_LEADERS]
        polished = [_climb(trials, trials.careful, own, _POLISHING) for own in leaders]
        best_plain = max(sorted(plain, key=trials.quick)[-_LEADERS:], key=trials.careful, default=design)
        winner = max([design, best_plain, *polished], key=trials.careful)
        best = (
            before if winner == design else evaluate(trials.schemes[winner.group_count], winner, method, seed, control)
        )
        best = max(before, best, key=lambda own: own.good_rate)
        if best.design.shift and not best_plain.shift:
            unshifted = evaluate(trials.schemes[best_plain.group_count], best_plain, method, seed, control)
            best, unshifted = (unshifted, None) if unshifted.good_rate >= best.good_rate else (best, unshifted)
    except KeyboardInterrupt:
        control.interrupt()
        best = max([before, *(trials.results[True] or trials.results[False]).values()], key=lambda own: own.good_rate)
    tried = list((trials.results[False] | trials.results[True]).values())
    return trials.schemes[best.design.group_count], best, SortingSearch(before, unshifted, tried)


def _screened(
    trials: _TriedDesigns, own: Scheme, design: SortingDesign
) -> tuple[list[SortingDesign], list[SortingDesign]]:
    """For each number of groups, the best design found with no shift, and the best with one."""
    plain, shifted, record, misses = [], [], -math.inf, 0
    for group_count in [*([None] * (design.group_count is None)), *range(1, _MOST_GROUPS + 1)]:
        if misses >= _PATIENCE and group_count != design.group_count:
            continue
        start = _even_start(trials, own, group_count, design.space)
        if start is None or trials.quick(start) == -math.inf:
            misses += group_count is not None and group_count > 1
            continue
        budget = _SCREENING if trials.decomposes(start) else _SCREENING // 15
        plain.append(best := _climb(trials, trials.quick, start, budget))
        if tries := list(_first_shifts(trials.schemes[group_count], start, design.shift)):
            shifted.append(_climb(trials, trials.quick, max(tries, key=trials.quick), budget))
            best = max(best, shifted[-1], key=trials.quick)
        if group_count is not None:
            record, misses = (trials.quick(best), 0) if trials.quick(best) > record else (record, misses + 1)
    return plain, shifted


def _even_start(trials: _TriedDesigns, own: Scheme, group_count: int | None, space: int) -> SortingDesign | None:
    if group_count not in trials.schemes:
        try:
            trials.schemes[group_count] = scheme_of(
                own.job, own.settings, group_count, trials.seed - 1, trials.control.quiet()
            )
        except InputError:  # the job cannot be sorted that way
            return None
    scheme = trials.schemes[group_count]
    least = scheme.needs.max(axis=0)
    if least.sum() > space:
        return None
    # A buffer's level wanders with the root of what passes through it.
    traffic = np.sqrt(scheme.weights @ scheme.needs * least)
    return scheme.design(group_count, least + _apportioned(space - int(least.sum()), traffic), None)


def _apportioned(total: int, weights: Floats) -> Ints:
    return np.diff(np.append(0, np.round(np.cumsum(weights) / weights.sum() * total))).astype(np.int64)


def _first_shifts(scheme: Scheme, start: SortingDesign, given: Shift | None) -> Iterator[SortingDesign]:
    """Of the job's own shifted component; where it names none, of each of the three that vary least."""
    movable = [name for name, own in scheme.components.items() if len(own.sorted_features) == 1]
    for name in sorted(movable, key=lambda name: _shift_step(scheme, name))[: None if given else 3]:
        if given is None or name == given.component:
            yield from (replace(start, shift=_shift(scheme, name, n * _shift_step(scheme, name))) for n in _SHIFTS)


def _shift_step(scheme: Scheme, name: str) -> float:
    """A tenth of the standard deviation, to one digit."""
    own = scheme.components[name]
    parts = own.accepted
    values = parts.values[:, list(own.edges).index(own.sorted_features[0])]
    variance = np.average((values - np.average(values, weights=parts.weights)) ** 2, weights=parts.weights)
    return float(f"{math.sqrt(variance) / 10:.1g}")


def _shift(scheme: Scheme, name: str, by: float) -> Shift | None:
    return Shift(name, float(f"{by:.6g}")) if by > _shift_step(scheme, name) / 2 else None


def _climb(trials: _TriedDesigns, judge: GoodRate, design: SortingDesign, budget: int) -> SortingDesign:
    """Take any move that helps, in ever smaller steps, until none does or `budget` designs have been judged."""
    scheme = trials.schemes[design.group_count]
    seen = {design}
    step = max(design.space // (4 * int(scheme.starts[-1])), 1)
    while step:
        for rival in _moves(scheme, design, step):
            if rival in seen:
                continue
            if len(seen) > budget:
                return design
            seen.add(rival)
            if judge(rival) > judge(design) * (1 + 1e-4):
                design = rival
                break
        else:
            step //= 2
    return design


def _moves(scheme: Scheme, design: SortingDesign, step: int) -> Iterator[SortingDesign]:
    """The broadest first: the shift; places from all groups of one component to another's; from buffer to buffer."""
    if shift := design.shift:
        for steps in (2, -2, 1, -1):
            by = shift.by + steps * _shift_step(scheme, shift.component)
            yield replace(design, shift=_shift(scheme, shift.component, by))
    capacity, least = np.hstack([own for _, own in design.buffers]), scheme.needs.max(axis=0)
    owner = np.repeat(np.arange(len(scheme.components)), np.diff(scheme.starts))
    whole = [np.flatnonzero((owner == c) & (least > 0)) for c in range(len(scheme.components))]
    single = fixed_rng().permutation(np.flatnonzero(least))[:, None]
    for sets in (whole, list(single)):
        for apart in range(1, len(sets)):
            for i, giving in enumerate(sets):
                taking, moved = sets[(i + apart) % len(sets)], capacity.copy()
                moved[giving] -= (taken := np.minimum(step, capacity[giving] - least[giving]))
                moved[taking] += _apportioned(int(taken.sum()), np.ones(len(taking)))
                yield scheme.design(design.group_count, moved, design.shift)
