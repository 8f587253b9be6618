"""The best of all policies for a three-machine line, by policy iteration on the chain's relative values.

For any values h, the best long-run reward lies between the least and the greatest of Th - h, where T is one step of
value iteration (Odoni's bounds), and the greedy policy earns at least the least. That is the proof of optimality: it
does not rest on how h was found.
"""

import numpy as np
from scipy import sparse

from batchmatch.line.bernoulli.approximate import three_machines
from batchmatch.line.bernoulli.chain import Chain
from batchmatch.line.bernoulli.policies import MateRule
from batchmatch.line.interrupts import stop_if_asked
from batchmatch.line.markov.multigrid import SHIFT, RoughSolver
from batchmatch.model.arrays import Floats, Ints
from batchmatch.model.control import Control
from batchmatch.model.results.bernoulli_line import PROVEN, WAIT, BernoulliLine, DecisionTable

_ROUNDS = 100
_SWEEPS = 10  # of plain value iteration between two linear solves: they settle local decisions cheaply
_TIE = 1e-11
# The shift acts as a discount. Early policies may trap the line in some states, whose values would explode without it.
_FIRST_SHIFT = 1e-2


def mate_rule(line: BernoulliLine, control: Control) -> MateRule:
    return MateRule(decisions=_best_decisions(three_machines(line, control), control))


def _best_decisions(line: BernoulliLine, control: Control) -> DecisionTable:
    chain = Chain(line)
    values = np.zeros((line.groups + 1, chain.size))
    layered, coordinates = list(range(line.groups)), chain.coordinates(line.groups + 1)
    shift = _FIRST_SHIFT
    for _ in range(_ROUNDS):
        for _ in range(_SWEEPS):
            stop_if_asked(control)
            values = _improve(chain, values)[0]
        values -= values[0, 0]
        improved, take = _improve(chain, values)
        gain = improved - values
        low, high = float(gain.min()), float(gain.max())
        if high - low < PROVEN / 10:
            break
        control.report(f"Improving the policy on {line.states:,} states: within {high - low:.0e} of the best")
        moves = chain.moves(chain.following(take), layered)
        solver = RoughSolver(sparse.eye_array(moves.shape[0]) - moves, coordinates, control, shift)
        excess = (gain - np.median(gain)).ravel()
        step = solver.solve(excess, 1e-3)
        if solver.miss(excess, step) < 0.5:
            values, shift = values + (step - step[0]).reshape(values.shape), max(shift / 10, SHIFT)
        else:
            shift = min(100 * shift, _FIRST_SHIFT)
    return DecisionTable(chain.contents, take, high, high - low)


def _improve(chain: Chain, values: Floats) -> tuple[Floats, Ints]:
    """One step of value iteration, and the decisions that attain it. Ties go to taking, and to the smaller gap."""
    line, count = chain.line, len(chain.contents)
    up, rewards, gaps = line.assembly.machines[0], line.rewards, line.gaps
    fed = np.stack([chain.feed @ layer for layer in values]).reshape(len(values), chain.levels, count)
    after = [np.where(fewer >= 0, fed[0, :-1][:, fewer], -np.inf) for fewer in chain.fewer.T]
    improved = (1 - up) * fed
    improved[:, 0] = fed[0, 0]
    take: Ints = np.full((chain.levels - 1, line.groups, count), WAIT, dtype=np.int8)
    for group, share in enumerate(line.main_shares):
        best = np.full(take[:, group].shape, -np.inf)
        for mate in np.argsort(gaps[group], kind="stable"):
            worth = rewards[group, mate] + after[mate]
            np.copyto(take[:, group], mate, where=worth > best + _TIE, casting="unsafe")
            np.maximum(best, worth, out=best)
        waited = fed[1 + group, 1:].copy()
        waited[-1, chain.mating_parts[:count] == line.mating.buffers[0]] = -np.inf  # both full: nothing to wait for
        take[:, group][waited > best + _TIE] = WAIT
        np.maximum(best, waited, out=best)
        improved[1 + group, 1:] += up * best
        improved[0, 1:, 1:] += up * share * best[:, 1:]
    improved[0, 1:, 0] = fed[0, 1:, 0]
    return improved.reshape(values.shape), take
