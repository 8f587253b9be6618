"""The simulator's compiled loop. It follows single parts, and shares no transition code with the chain."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchmatch.compiling import compiled
from batchmatch.model.arrays import Ints

RANDOM, PRIORITY, NEAREST, TABLE = range(4)


class Layout(NamedTuple):
    """Machines are numbered through the main, mating and final stretch. Buffer i follows machine i."""

    up_below: Ints  # reliabilities, on the scale of the draws
    capacity: Ints  # the last machine's buffer is the customer, who takes all
    last_main: int
    last_mating: int  # the assembler comes next
    edges: Ints  # cumulative main and mating shares, on that scale
    partners: Ints
    rule: int
    threshold: int
    table: Ints  # see DecisionTable.take
    terms: Ints  # number a content of the mating buffer, for the table


class State(NamedTuple):
    levels: Ints
    queues: Ints  # two rings of groups, in order of arrival: main and mating (which only RANDOM reads)
    fronts: Ints
    counts: Ints  # main and mating parts of each group, before the assembler


class Tally(NamedTuple):
    pairs: Ints
    levels: Ints
    counts: Ints
    starved: Ints
    blocked: Ints
    waited: Ints


@compiled
def run(line: Layout, state: State, tally: Tally, draws: NDArray[np.uint32]) -> None:
    """Run a cycle for each row of `draws`: a random number for each machine, then one for each new part's group.

    Machines act from downstream to upstream, so each sees its input as it stood, and the room just made for it.
    Outcomes are added up as 0 or 1 in place of branches, which the processor could not predict.
    """
    up_below, capacity, last_main, last_mating, edges, partners, rule, threshold, table, terms = line
    levels, queues, fronts, counts = state
    pairs, level_sums, count_sums, starved, blocked, waited = tally
    machines, groups, assembler, ring = len(up_below), len(partners), last_mating + 1, queues.shape[1] - 1
    unsigned = np.uint64  # an index that cannot be negative needs no test
    for cycle in range(len(draws)):
        for number in range(machines - 1, -1, -1):
            machine, before = unsigned(number), unsigned(number - 1)
            up = draws[cycle, machine] < up_below[machine]
            is_first = number == 0 or number == last_main + 1
            supplied = True if is_first else levels[before] > 0
            if number == assembler:
                supplied &= levels[unsigned(last_main)] > 0
            level = levels[machine]
            free = level < capacity[machine]
            starved[machine] += up & (not supplied)
            blocked[machine] += up & supplied & (not free)
            works = up & supplied & free
            if number == assembler and works:
                group = unsigned(queues[0, unsigned(fronts[0])])
                mate = partners[group]
                if rule == RANDOM:
                    mate = queues[1, unsigned(fronts[1])]
                elif rule == TABLE:
                    content = parts = 0
                    for k in range(groups):
                        parts += counts[1, k]
                        content += terms[k, parts]
                    mate = table[levels[last_main] - 1, group, content]
                elif counts[1, unsigned(mate)] == 0:
                    heads = draws[cycle, machine] & 1
                    mate = -1 if levels[before] < threshold else _substitute(counts, mate, rule, heads)
                works = mate >= 0
                if works:
                    pairs[group, unsigned(mate)] += 1
                    counts[0, group] -= 1
                    counts[1, unsigned(mate)] -= 1
                    fronts[0], fronts[1] = (fronts[0] + 1) & ring, (fronts[1] + 1) & ring
                    levels[unsigned(last_main)] -= 1
                else:
                    waited[0] += 1
            elif (number == last_main) | (number == last_mating):
                side, made = unsigned(number == last_mating), 0
                draw = draws[cycle, unsigned(machines) + side]
                for k in range(groups - 1):
                    made += draw >= edges[side, k]
                queues[side, unsigned((fronts[side] + level) & ring)] = made  # a free slot: harmless if none is made
                counts[side, unsigned(made)] += works
            if not is_first:
                levels[before] -= works
            if number < machines - 1:
                levels[machine] = level + works
                level_sums[machine] += level + works
        for k in range(groups):
            count_sums[0, k] += counts[0, k]
            count_sums[1, k] += counts[1, k]


@compiled
def _substitute(counts: Ints, match: int, rule: int, heads: int) -> int:
    """The mating group to take where the match is missing."""
    groups = counts.shape[1]
    for step in range(groups):
        if rule == PRIORITY:
            if counts[1, step]:
                return step
            continue
        below = match - step >= 0 and counts[1, match - step] > 0
        above = match + step < groups and counts[1, match + step] > 0
        if below or above:
            return match - step if below and (heads or not above) else match + step
    return -1
