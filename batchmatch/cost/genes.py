"""A policy as numbers from 0 to 1.

The first gene is `selective`. Each component that can be inspected then has its frequency, its two actions, and two
accept limits for each feature. A limit's gene is a normal score among the readings, so units and shapes do not matter.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from batchmatch.cost.policies import LEAST_ACCEPTED, accepted_share
from batchmatch.cost.shop import PricedComponent, Shop
from batchmatch.model.job import NO_LIMITS
from batchmatch.model.results.cost_study import Policy, Rule
from batchmatch.model.settings.cost import Action

Genes = list[float]

_SCORES = 7.0  # a limit's gene spans this many standard deviations
_OPEN = 0.02  # a gene this near its end means no limit
_NONE, _ALL = 0.2, 0.7  # a frequency's gene: wide plateaus, since the best is so often none or all


class _Place(NamedTuple):
    component: int
    first: int  # its first gene
    size: int
    actions: tuple[Action, ...]


class Genome:
    def __init__(self, shop: Shop, own: Policy) -> None:
        self.shop, self.size = shop, 1
        self.places: list[_Place] = []
        self.idle = [Rule(s.name, s.features, 0.0, (NO_LIMITS,) * len(s.features)) for s in shop.components]
        for i, (priced, rule) in enumerate(zip(shop.components, own.rules, strict=True)):
            if priced.listed and priced.used:
                corrections: tuple[Action, ...] = ("rework", "scrap")
                offered = [a for a in corrections if getattr(priced.prices, a) is not None or a in rule.actions]
                self.places.append(_Place(i, self.size, 3 + 2 * len(priced.features), ("keep", *offered)))
                self.size += self.places[-1].size
        self.samples = {place.component: shop.components[place.component].sample() for place in self.places}
        self.ranked = {i: np.sort(readings, axis=0) for i, (_, readings) in self.samples.items()}

    def policy(self, genes: Sequence[float]) -> Policy | None:
        """In its simplest form, so that equal policies are tried once. None if it accepts almost no part."""
        selective, rules = genes[0] >= 0.5, list(self.idle)
        for place in self.places:
            rule = self._rule(place, genes[place.first : place.first + place.size])
            if rule.actions and accepted_share(self.samples[place.component], rule.accept) < 1.2 * LEAST_ACCEPTED:
                return None
            if rule.frequency and (rule.actions or selective):
                rules[place.component] = rule
        return Policy(selective and any(rule.frequency for rule in rules), tuple(rules))

    def _rule(self, place: _Place, genes: Sequence[float]) -> Rule:
        priced = self.shop.components[place.component]
        below, above = (place.actions[min(int(g * len(place.actions)), len(place.actions) - 1)] for g in genes[1:3])
        # Rework ends inside both limits, so a limit can matter on a side that keeps.
        matters = [action != "keep" or "rework" in (below, above) for action in (below, above)]
        accept = []
        for f, pair in enumerate(zip(genes[3::2], genes[4::2], strict=True)):
            low = self._limit(place, f, min(pair)) if matters[0] and min(pair) > _OPEN else -math.inf
            high = self._limit(place, f, max(pair)) if matters[1] and max(pair) < 1 - _OPEN else math.inf
            accept.append((low, high))
        below = below if any(low > -math.inf for low, _ in accept) else "keep"
        above = above if any(high < math.inf for _, high in accept) else "keep"
        rule = Rule(priced.name, priced.features, self._frequency(priced, genes[0]), tuple(accept), below, above)
        return rule if rule.actions else rule._replace(accept=self.idle[place.component].accept)

    def _frequency(self, priced: PricedComponent, gene: float) -> float:
        parts = self.shop.batch * priced.quantity
        share = min(max((gene - _NONE) / (_ALL - _NONE), 0.0), 1.0)
        return round(round(share * parts) / parts, 2)

    def _limit(self, place: _Place, feature: int, gene: float) -> float:
        """With no more decimals than mean something."""
        ranked = self.ranked[place.component][:, feature]
        value = float(ranked[int(ndtr((gene - 0.5) * _SCORES) * len(ranked))])
        width = ranked[-len(ranked) // 50] - ranked[len(ranked) // 50] or ranked[-1] - ranked[0]
        return round(value, math.ceil(-math.log10(width / 200))) + 0.0 if width else value

    def starts(self) -> Iterator[Genes]:
        """What an engineer would try first: one action on both sides, for all components or for one."""
        choices = [self.places, *([place] for place in self.places[:4] if len(self.places) > 1)]
        actions: tuple[Action, ...] = ("keep", "scrap", "rework")
        for chosen, action, reach, selective in product(choices, actions, (0.25, 0.1), (0.75, 0.25)):
            genes = [selective]
            for place in self.places:
                acts = place in chosen and action in place.actions
                pick = ((place.actions.index(action) if acts else 0) + 0.5) / len(place.actions)
                genes += [0.85 if place in chosen or selective > 0.5 else 0.1, pick, pick]
                genes += [0.5 - reach, 0.5 + reach] * (place.size // 2 - 1)
            yield genes

    def neighbours(self, genes: Sequence[float], step: float) -> Iterator[Genes]:
        """One choice changed, or a frequency or a pair of limits moved by about `step`."""
        changes: list[dict[int, float]] = [{0: 1 - genes[0]}]
        for _, first, size, actions in self.places:
            now = min(max(genes[first], _NONE), _ALL)
            changes += [{first: value} for value in (0.0, 1.0, now - 2 * step, now + 2 * step)]
            changes += [{first + side: (a + 0.5) / len(actions)} for side in (1, 2) for a in range(len(actions))]
            for g in range(first + 3, first + size, 2):
                moves = (move for move in product((-step, 0.0, step), repeat=2) if any(move))
                changes += [{g: genes[g] + one, g + 1: genes[g + 1] + other} for one, other in moves]
        for change in changes:
            yield [min(max(change.get(g, gene), 0.0), 1.0) for g, gene in enumerate(genes)]


def family(policy: Policy) -> tuple[object, ...]:
    """A policy's choices without its numbers. Between families the cost has no slope to follow."""
    return (policy.selective, *((rule.frequency > 0, rule.below, rule.above) for rule in policy.rules))
