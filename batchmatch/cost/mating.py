"""Step 4 of a replication: who goes with whom, from the readings alone. No true value enters this module."""

from collections.abc import Sequence

import numpy as np

from batchmatch.cost.shop import Shop
from batchmatch.matching.batched.choose import match_batches, method_of, work_of
from batchmatch.model.arrays import Ints
from batchmatch.model.results.cost_policy import Policy
from batchmatch.variation.chances import Scenarios
from batchmatch.variation.process import GaugeReadings
from batchmatch.variation.samples import even_ranks

_CELLS = 300_000  # of the largest array, where a batch allows it


class Mating:
    """How a policy mates the parts of a shop."""

    def __init__(self, shop: Shop, policy: Policy) -> None:
        self.shop, self.policy = shop, policy
        self.used = [i for i, priced in enumerate(shop.components) if priced.used]
        components = [shop.components[i] for i in self.used]
        counts = {i: policy.rules[i].inspected(shop.batch * shop.components[i].quantity) for i in self.used}
        self.known = {
            i: counts[i] == shop.batch * s.quantity and not s.process.gauge_sd.any()
            for i, s in zip(self.used, components, strict=True)
        }
        self.slots = sum(priced.quantity for priced in components)
        known, quantities = all(self.known.values()), [priced.quantity for priced in components]
        self.method = method_of(quantities, shop.batch, known, shop.one_sum)
        smooth = shop.one_sum and all(priced.process.continuous for priced in components)
        self.scenarios = 1 if known else 64 if self.method == "search" else 128 if smooth else 256
        # With readings for one slot at most, every choice has the same expected yield.
        informed = sum(shop.components[i].quantity for i in self.used if counts[i])
        self.matters = policy.selective and informed > 1 and shop.batch > 1

    @property
    def name(self) -> str:
        if not self.policy.selective:
            return "random"
        return "search" if self.matters and self.method == "search" else "exact"

    @property
    def cells(self) -> int:
        """The size of the largest array for one batch."""
        shop = self.shop
        if self.method == "sweep":
            return shop.values
        return max(shop.values * self.scenarios * len(shop.goals), shop.batch * min(shop.batch, 1_000))

    @property
    def work(self) -> float:
        """Rough core-seconds for one batch."""
        if not self.matters:
            return 0.0
        shop = self.shop
        beliefs = sum(
            s.quantity * (4e-9 * self.scenarios * len(s.features) + s.process.posterior_work * s.process.gauge_sd.any())
            for s in (shop.components[i] for i in self.used if not self.known[i])
        )
        sizes = (self.slots, shop.batch, self.scenarios, len(shop.goals), shop.nodes)
        return float(shop.batch * beliefs + work_of(self.method, *sizes))

    def mate(self, readings: Sequence[GaugeReadings], rng: np.random.Generator) -> dict[int, Ints]:
        """By component, its parts as [replication, assembly, place]. Parts come in random order, so none means that."""
        if not self.matters:
            return {}
        step, found = max(1, _CELLS // self.cells), []
        for start in range(0, len(readings[0].values), step):
            lots = [self._lot(i, readings[i].of(slice(start, start + step))) for i in self.used]
            found.append(match_batches(lots, self.shop.goals, rng))
        blocks = found[0] if len(found) == 1 else [np.concatenate(own) for own in zip(*found, strict=True)]
        return dict(zip(self.used, blocks, strict=True))

    def _lot(self, index: int, readings: GaugeReadings) -> Scenarios:
        priced = self.shop.components[index]
        rule = self.policy.rules[index]
        head, width = (priced.name, priced.quantity, priced.features), len(priced.features)
        if self.known[index]:
            return Scenarios(*head, readings.values[:, :, None])
        sizes = {i: len(self.shop.components[i].features) for i in self.used}
        first = sum(size for i, size in sizes.items() if i < index)
        ranks = even_ranks(sum(sizes.values()), self.scenarios)[:, first : first + width]
        return Scenarios(*head, priced.process.posterior(readings, rule.accept, ranks), priced.process.continuous)
