"""Level 1 of the decomposition: how many parts the mating buffer holds, whatever their groups.

With no waiting this is Ju's two-machine line: the mating machine, and an assembler that is up and has a main part.
Waiting adds Shen's two events as phases of that line: the first main part waits for its match, and the match has come.
"""

from dataclasses import dataclass

import numpy as np

from batchmatch.model.arrays import Floats
from batchmatch.model.results.bernoulli_line import BernoulliLine

_LEAST = 1e-10  # stands for 0 where the recursion would divide by it


@dataclass(frozen=True, eq=False)
class Occupancy:
    shares: Floats  # of the time, by number of parts
    fresh: float  # the share of the time in which no main part has been waited with
    rate: float  # assemblies per cycle
    unmatched: Floats  # of those, by number of parts and main group: the ones that found no match
    waiting: float  # per cycle


def occupancy(line: BernoulliLine, feed: float, up: float, supplied: float, lacking: Floats) -> Occupancy:
    """Solve from the empty buffer upwards: as many cycles raise the level past any number as lower it.

    `supplied` is the chance of a main part, and `lacking[parts, main group]` that of no match for a new one.
    """
    capacity, groups = len(lacking) - 1, line.groups
    feed, ready = min(feed, 1 - _LEAST), up * supplied
    misses = line.main_shares * lacking
    other = feed * (1 - line.mating_shares[line.partners])  # a part comes that is not the match
    fresh, found, held = np.zeros(capacity + 1), np.zeros(capacity + 1), np.zeros((capacity + 1, groups))
    fresh[0], rising, held_rising, found_rising = 1.0, feed, np.zeros(groups), 0.0
    for parts in range(1, capacity + 1):
        stays = 1 - feed if parts < capacity else 1.0
        found[parts] = found_rising / (1 - stays * (1 - up))
        fresh_takes = rising / (1 - feed) - up * found[parts]
        if parts < line.waits_below:
            fresh[parts] = fresh_takes / (ready * max(1 - misses[parts].sum(), _LEAST))
            starting = fresh[parts] * ready * misses[parts]
            held[parts] = (held_rising + stays * starting) / feed
            kept = held[parts] + starting
        else:
            held[parts] = held_rising / (1 - stays * (1 - up))
            fresh[parts] = max(fresh_takes - up * held[parts].sum(), 0) / ready
            kept = (1 - up) * held[parts]
        held_rising = kept * other
        found_rising = feed * (1 - up) * found[parts] + float(kept @ (feed - other))
        rising = feed * (1 - ready) * fresh[parts] + found_rising + held_rising.sum()
        if rising > 1e100:
            for array in (fresh, found, held, held_rising):
                array /= rising
            rising, found_rising = 1.0, found_rising / rising
    shares = fresh + found + held.sum(axis=1)
    total = shares.sum()
    stuck = (ready * fresh[:, None] * misses + up * held) / total
    stuck[0] = 0
    waiting = float(stuck[: line.waits_below].sum())
    stuck[: line.waits_below] = 0
    rate = (ready * fresh[1:].sum() + up * (found.sum() + held.sum())) / total - waiting
    return Occupancy(shares / total, float(fresh.sum() / total), float(rate), stuck, waiting)
