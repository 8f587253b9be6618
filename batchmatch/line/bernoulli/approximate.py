"""The two-level decomposition (Ju and Li; with waiting, Shen and Li), inside the aggregation of long stretches.

One round aggregates each stretch into one machine, solves level 2 (composition.py) and level 1 (occupancy.py), and
corrects the unknowns so that every flow balances. The final stretch is aggregated as a feeder of empty places, which
is the same line run backwards.
"""

from dataclasses import dataclass, replace

import numpy as np

from batchmatch.line.bernoulli import serial
from batchmatch.line.bernoulli.composition import mean_counts, only_from, substitutes
from batchmatch.line.bernoulli.fixed_point import fixed_point
from batchmatch.line.bernoulli.occupancy import Occupancy, occupancy
from batchmatch.line.bernoulli.policies import MateRule, mate_rule_of
from batchmatch.line.interrupts import stop_if_asked
from batchmatch.model.arrays import Floats
from batchmatch.model.control import Control
from batchmatch.model.results.bernoulli_line import BernoulliFlows, BernoulliLine, Stretch
from batchmatch.model.results.line import LineFigures, RunLength

TOLERANCE = 1e-7
MAX_ROUNDS = 1000


@dataclass(frozen=True, eq=False)
class _Round:
    """The line as one value of the unknowns has it. Stretches are listed towards the assembler."""

    inward: list[list[float]]  # each machine's chance to be up and not held up from the outer side
    outward: list[list[float]]  # likewise from the assembler's side
    level: Occupancy
    pair_rates: Floats
    main_held: float  # the chance that the main buffer is not empty
    weights: Floats
    newest: float
    following: Floats  # the unknowns for the next round


class _Decomposition:
    """The unknowns: the chance of a main part, the groups' weights, and `outward` but for the outermost machines."""

    def __init__(self, line: BernoulliLine, rule: MateRule, control: Control) -> None:
        self.line, self.orders, self.control = line, rule.orders, control
        final = Stretch(line.assembly.machines[::-1], line.assembly.buffers[::-1])
        self.stretches = (line.main, line.mating, final)

    def settle(self) -> tuple[_Round, int, float]:
        inner = [machine for own in self.stretches for machine in own.machines[1:]]
        start = np.array([1.0, *(self.line.mating_shares > 0), *inner])
        point, rounds, change = fixed_point(lambda x: self.round(x).following, start, TOLERANCE, MAX_ROUNDS)
        return self.round(point), rounds, change

    def round(self, unknowns: Floats) -> _Round:
        stop_if_asked(self.control)
        line = self.line
        supplied, weights, rest = unknowns[0], unknowns[1 : 1 + line.groups], iter(unknowns[1 + line.groups :].tolist())
        inward = [
            serial.forward(own.machines, own.buffers, [0.0, *(next(rest) for _ in own.machines[1:])])
            for own in self.stretches
        ]
        main, feed, up = (own[-1] for own in inward)
        newest = up * supplied / (feed + up * supplied * (1 - feed))
        level, pair_rates = self._mating_buffer(feed, up, supplied, weights, newest)
        main_held = 1 - level.fresh * (1 - supplied)
        take = level.rate / main_held
        main_rate = take * (1 - serial.empty_chance(main, take, line.main.buffers[-1]))
        outward = [
            serial.backward(own.machines, own.buffers, fed, own.machines[-1] * min(rate / fed[-1], 1.0))
            for own, fed, rate in zip(self.stretches, inward, (main_rate, level.rate, level.rate), strict=True)
        ]
        # A group that leaves more slowly than it arrives piles up.
        piled = weights * line.mating_shares * level.rate / np.maximum(pair_rates.sum(axis=0), 1e-300)
        following = [min(supplied * main_rate / level.rate, 1.0), *(piled / piled.max())]
        following += [free for own in outward for free in own[1:]]
        return _Round(inward, outward, level, pair_rates, main_held, weights, newest, np.array(following))

    def _mating_buffer(
        self, feed: float, up: float, supplied: float, weights: Floats, newest: float
    ) -> tuple[Occupancy, Floats]:
        line, capacity = self.line, self.line.mating.buffers[-1]
        if self.orders is None or line.groups == 1:
            level = occupancy(line, feed, up, supplied, np.zeros((capacity + 1, line.groups)))
            return level, level.rate * np.outer(line.main_shares, line.mating_shares)
        only = only_from(weights, line.mating_shares, self.orders, capacity, newest)
        level = occupancy(line, feed, up, supplied, only[:, 0, :, 1])
        rates = substitutes(only, self.orders, level.unmatched)
        rates[np.arange(line.groups), line.partners] = np.maximum(level.rate * line.main_shares - rates.sum(axis=1), 0)
        return level, rates


def evaluate(line: BernoulliLine, rule: MateRule, length: RunLength, seed: int, control: Control) -> LineFigures:
    """Every machine must have a reliability above 0, and the policy must be one of the rules."""
    state, rounds, change = _Decomposition(line, rule, control).settle()
    converged = change < TOLERANCE
    warning = (
        f"the approximation did not converge: after {rounds:,} rounds it still moves by {change:.1e}. "
        "Check its figures with --method simulate."
    )
    ending = "converged" if converged else "did not converge"
    return LineFigures(
        description=f"a two-level decomposition, which {ending} in {rounds:,} rounds",
        figures=_flows(line, rule, state).figures(line),
        details={"converged": converged, "iterations": rounds},
        warnings=() if converged else (warning,),
    )


def three_machines(line: BernoulliLine, control: Control) -> BernoulliLine:
    """The line with each stretch aggregated into one machine (Shen's equations 16 to 19)."""
    if not line.is_long:
        return line
    if line.is_stopped:
        main, feed, up = (min(own.machines) for own in line.stretches.values())
    else:
        closest = line.under("closest")
        state = _Decomposition(closest, mate_rule_of(closest, control), control).settle()[0]
        main, feed, up = (own[-1] for own in state.inward)
    return replace(
        line,
        main=Stretch((main,), line.main.buffers[-1:]),
        mating=Stretch((feed,), line.mating.buffers[-1:]),
        assembly=Stretch((up,)),
    )


def _flows(line: BernoulliLine, rule: MateRule, state: _Round) -> BernoulliFlows:
    level, rate = state.level, state.level.rate
    fed = {"main": state.inward[0], "mating": state.inward[1], "assembly": state.outward[2][::-1]}
    free = {"main": state.outward[0], "mating": state.outward[1], "assembly": state.inward[2][::-1]}
    levels, starvation, blockage = {}, {}, {}
    for name, own in line.stretches.items():
        levels[name] = list(map(serial.mean_level, fed[name], free[name][1:], own.buffers))
        starvation[name] = np.maximum(np.subtract(own.machines, fed[name]), 0)
        blockage[name] = np.maximum(np.subtract(fed[name], rate), 0)
    levels["main"].append(serial.mean_level(fed["main"][-1], rate / state.main_held, line.main.buffers[-1]))
    levels["mating"].append(float(level.shares @ np.arange(len(level.shares))))
    # The assembler: waiting is not starvation, and it waits only in cycles in which it is not blocked.
    up, unblocked = line.assembly.machines[0], free["assembly"][0]
    both_held = min((rate + level.waiting) / unblocked, 1.0)
    starvation["assembly"][0], blockage["assembly"][0] = up * (1 - both_held), (up - unblocked) * both_held
    counts = mean_counts(state.weights, line.mating_shares, level.shares, state.newest)
    by_group = {
        "main": levels["main"][-1] * line.main_shares,
        "mating": levels["mating"][-1] * line.mating_shares if rule.orders is None else counts,
    }
    return BernoulliFlows(state.pair_rates, levels, by_group, starvation, blockage, level.waiting)
