"""A three-machine line's figures from its Markov chain."""

from functools import cache
from typing import Any

import numpy as np
from scipy import sparse

from batchmatch.line.bernoulli.chain import Chain, MateChances
from batchmatch.line.bernoulli.policies import MateRule
from batchmatch.line.markov.stationary import long_run_on_grid
from batchmatch.model.arrays import Floats
from batchmatch.model.control import Control
from batchmatch.model.results.bernoulli_line import WAIT, BernoulliFlows, BernoulliLine
from batchmatch.model.results.line import LineFigures, RunLength

_BALANCED = 1e-10


def evaluate(line: BernoulliLine, rule: MateRule, length: RunLength, seed: int, control: Control) -> LineFigures:
    control.report(f"Building a chain of {line.states:,} states")
    chain = Chain(line)
    choice = cache(_mate_chances(chain, rule))
    layered = [group for group in range(line.groups) if line.main_shares[group] and chain.waits(choice(group)).any()]
    shares, imbalance = long_run_on_grid(chain.moves(choice, layered), chain.coordinates(len(layered) + 1), control)
    flows = _flows(chain, choice, layered, shares.reshape(-1, chain.size))
    converged = imbalance < _BALANCED
    warning = f"the chain did not converge (imbalance {imbalance:.1e}). Check its figures with --method simulate."
    return LineFigures(
        description=f"a Markov chain of {line.states:,} states",
        figures=flows.figures(line),
        details={"states": line.states, "converged": converged},
        warnings=() if converged else (warning,),
    )


def _mate_chances(chain: Chain, rule: MateRule) -> MateChances:
    if rule.decisions:
        return chain.following(rule.decisions.take)
    line, contents, orders = chain.line, chain.contents, rule.orders
    parts = contents.sum(axis=1)
    if orders is None:
        # Nothing depends on the groups, so the oldest part is any of those present with equal chance.
        has_main = sparse.csr_array((np.arange(chain.levels) > 0).astype(float)[:, None])
        any_part = sparse.kron(has_main, sparse.csr_array(contents / np.maximum(parts, 1)[:, None]), format="csr")
        return lambda _: any_part

    def choice(group: int) -> Any:
        acts = (parts >= line.waits_below) | (contents[:, line.partners[group]] > 0)
        picks = [np.where(acts, order[(contents[:, order] > 0).argmax(axis=1)], WAIT) for order in orders[:, group]]
        return sum(chain.choice_of(np.tile(pick, chain.levels - 1)) for pick in picks) / len(picks)

    return choice


def _flows(chain: Chain, choice: MateChances, layered: list[int], shares: Floats) -> BernoulliFlows:
    line = chain.line
    up, anywhere = line.assembly.machines[0], shares.sum(axis=0)
    pair_rates, first = np.zeros((line.groups, line.groups)), np.zeros(line.groups)
    takes, waiting = np.zeros(chain.size), 0.0
    for group, share in enumerate(line.main_shares):
        ahead = share * shares[0] + (shares[1 + layered.index(group)] if group in layered else 0)
        chances = choice(group)
        pair_rates[group] = up * (ahead @ chances)
        takes += up * ahead * chances.sum(axis=1)
        waiting += up * float(ahead @ chain.waits(chances))
        first[group] = ahead[chain.main_parts > 0].sum()
    main = first + line.main_shares * (anywhere @ np.maximum(chain.main_parts - 1, 0))
    mating = np.bincount(chain.content, anywhere) @ chain.contents
    blockage = {
        name: [stretch.machines[0] * np.maximum(anywhere - takes, 0)[parts == stretch.buffers[0]].sum()]
        for name, stretch, parts in (("main", line.main, chain.main_parts), ("mating", line.mating, chain.mating_parts))
    }
    return BernoulliFlows(
        pair_rates,
        {"main": [main.sum()], "mating": [mating.sum()], "assembly": []},
        {"main": main, "mating": mating},
        {"main": [0.0], "mating": [0.0], "assembly": [up * anywhere[~chain.supplied].sum()]},
        {**blockage, "assembly": [0.0]},
        waiting,
    )
