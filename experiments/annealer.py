"""A plain annealer of swaps, compiled: the strongest simple peer of the search. It shares no code with the package.

It swaps two parts of one component, or with `free_sizes` also moves one, and prices the sums' squared deviations. It
cools thirtyfold during a run, around a temperature that `tuned` finds for each instance, and keeps the best plan seen.
"""

import math
import time
from typing import NamedTuple

import numba
import numpy as np

RANGE, SQUARES, YIELD = range(3)
_COOLING = 30
_TRIES = 20_000  # between two looks at the clock


class Batch(NamedTuple):
    terms: np.ndarray  # [part, sum], scaled. Components follow each other, and no part is spare
    first: np.ndarray  # each component's first part, and then the number of parts
    count: int  # of assemblies
    centre: np.ndarray  # of each sum. Under yield, a good sum is within 0.5 of it
    measure: int = RANGE
    free_sizes: bool = False


@numba.njit(nogil=True)
def _value(sums, measure):
    value = 0.0
    if measure == RANGE:
        for column in range(sums.shape[1]):
            value = max(value, sums[:, column].max() - sums[:, column].min())
    else:
        for row in sums:
            squares = worst = 0.0
            for own in row:
                squares, worst = squares + own * own, max(worst, abs(own))
            value += squares if measure == SQUARES else worst > 0.5
    return value


@numba.njit(nogil=True)
def _draw(state, size):
    state[0] = state[0] * 6364136223846793005 + 1442695040888963407
    return (((state[0] >> 32) & 0xFFFFFFFF) * size) >> 32


@numba.njit(nogil=True)
def _run(terms, first, component, measure, free_sizes, owner, sums, temperature, state, best, least, unjudged):
    """`terms` ends in a row of zeros, which stands for no part."""
    parts = len(owner)
    for _ in range(_TRIES):
        a = _draw(state, parts)
        if free_sizes and _draw(state, 8) == 0:
            b, target = parts, _draw(state, len(sums))
        else:
            b = first[component[a]] + _draw(state, first[component[a] + 1] - first[component[a]])
            target = owner[b]
        source, rise = owner[a], 0.0
        for column in range(terms.shape[1]):
            shift = terms[b, column] - terms[a, column]
            rise += 2 * shift * (shift + sums[source, column] - sums[target, column])
        if source == target or rise > 20 * temperature:
            continue
        if rise > 0 and _draw(state, 1 << 30) >= math.exp(-rise / temperature) * (1 << 30):
            continue
        for column in range(terms.shape[1]):
            shift = terms[b, column] - terms[a, column]
            sums[source, column] += shift
            sums[target, column] -= shift
        owner[a] = target
        if b < parts:
            owner[b] = source
        unjudged += 1
        if unjudged > sums.size // 100:  # a large plan is judged less often, or that would take all the time
            value, unjudged = _value(sums, measure), 0
            if value < least:
                least = value
                for part in range(parts):
                    best[part] = owner[part]
    return least, unjudged


def anneal(batch, temperature, seconds, seed, clock=time.perf_counter):
    """The best value, and each part's assembly in that plan."""
    rng, sizes = np.random.default_rng(seed), np.diff(batch.first)
    owner = np.concatenate([rng.permutation(size) % batch.count for size in sizes])
    sums = np.tile(-batch.centre, (batch.count, 1))
    np.add.at(sums, owner, batch.terms)
    terms = np.ascontiguousarray(np.vstack([batch.terms, np.zeros_like(batch.centre)]))
    fixed = terms, batch.first, np.repeat(np.arange(len(sizes)), sizes), batch.measure, batch.free_sizes, owner, sums
    best, state = owner.copy(), rng.integers(1 << 62, size=1)
    least, unjudged = _run(*fixed, temperature, state, best, _value(sums, batch.measure), 0)  # it may compile
    began = clock()
    while (spent := (clock() - began) / seconds) < 1:
        least, unjudged = _run(*fixed, temperature * _COOLING ** (0.5 - spent), state, best, least, unjudged)
    return min((least, best), (_value(sums, batch.measure), owner), key=lambda found: found[0])


def tuned(batch, seconds, pool):
    """The best temperature in trials. Together they take about as long as one run, and are not counted."""

    def best_of(powers, share):
        runs = [pool.submit(anneal, batch, unit * 10.0**power, share * seconds, 99) for power in powers]
        return powers[np.argmin([run.result()[0] for run in runs])]

    unit = np.mean([own.var(axis=0).mean() for own in np.split(batch.terms, batch.first[1:-1])])
    power = best_of(np.arange(1, -9, -1), 0.05)
    return unit * 10.0 ** best_of(power + np.array([0.4, 0.0, -0.4, -0.8]), 0.25)


def on_two_cores(batch, temperature, seconds, seed, pool):
    """The better of two runs at once."""
    runs = [pool.submit(anneal, batch, temperature, seconds, 2 * seed + core) for core in range(2)]
    return min((run.result() for run in runs), key=lambda found: found[0])
