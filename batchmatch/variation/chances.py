"""Whether an assembly passes, and its chance of passing where its parts are known only by their readings.

Such a part comes as equally likely scenarios of its true values (`Process.posterior`), and a known part as one.
Scenario k of an assembly is scenario k of each of its parts, except that the places of a pool each read the scenarios
in an order of their own, so that their errors are independent.
"""

import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from batchmatch.model.arrays import Bools, Floats, Ints
from batchmatch.model.formulas.formula import Values, Variable
from batchmatch.model.problem import Goal, Stock

_LARGEST = sys.float_info.max


@dataclass(frozen=True, eq=False)
class Scenarios:
    """One component's parts, in any number of batches."""

    name: str
    quantity: int
    features: tuple[str, ...]
    values: Floats  # [batch, part, scenario, feature]
    continuous: bool = False  # the scenarios stand for a density, and not for the only values that there are

    @property
    def batches(self) -> int:
        return int(self.values.shape[0])

    @property
    def assemblies(self) -> int:
        return int(self.values.shape[1]) // self.quantity

    @property
    def count(self) -> int:
        """How many scenarios a part has."""
        return int(self.values.shape[2])

    def of(self, batches: slice | Ints) -> "Scenarios":
        return replace(self, values=self.values[batches])

    def stock(self) -> Stock:
        """All scenarios of all parts as one stock, for the code that finds a formula's form."""
        return stock_of(self.name, self.quantity, self.features, self.values.reshape(-1, len(self.features)))

    def assembled(self, parts: Ints | None) -> Floats:
        """[batch, assembly, place, scenario, feature] of the `parts` [batch, assembly, place], or of all in turn."""
        if parts is None:
            return self.values.reshape(self.batches, -1, self.quantity, *self.values.shape[2:])
        offsets = np.arange(self.batches)[:, None, None] * self.values.shape[1]
        flat = self.values.reshape(-1, *self.values.shape[2:])  # a flat take is the fastest way
        return np.asarray(np.take(flat, parts + offsets, axis=0))


def outcomes(components: Sequence[Scenarios], parts: Sequence[Ints | None], goals: Sequence[Goal]) -> Bools:
    """[batch, assembly, scenario]: whether it passes. The mean over its scenarios is an assembly's chance."""
    shape = (components[0].batches, components[0].assemblies, max(own.count for own in components))
    return passes(goals, scenario_values(components, parts), shape)


def scenario_values(components: Sequence[Scenarios], parts: Sequence[Ints | None]) -> dict[Variable, Floats]:
    """Each variable as [batch, assembly, scenario], given each component's `parts` as `assembled` takes them."""
    values: dict[Variable, Floats] = {}
    slot = 0
    for own, chosen in zip(components, parts, strict=True):
        for place, found in enumerate(np.moveaxis(own.assembled(chosen), 2, 0)):
            reordered = found[:, :, scenario_order(slot, place, own.count)] if place and own.count > 1 else found
            values |= by_variable(own.name, own.features, place, reordered)
            slot += 1
    return values


def passes(goals: Iterable[Goal], values: Values, shape: tuple[int, ...]) -> Bools:
    """Which of the assemblies, of this `shape`, meet every limit. An undefined or infinite result meets none."""
    good = np.ones(shape, dtype=np.bool_)
    for goal in goals:
        low, high = widened_limits(goal)
        results = goal.formula.evaluate(values)
        good &= (results >= max(low, -_LARGEST)) & (results <= min(high, _LARGEST))
    return good


def widened_limits(goal: Goal) -> tuple[float, float]:
    """With room for the rounding error of a result that lies on a limit."""
    return goal.low - goal.tolerance, goal.high + goal.tolerance


def by_variable(component: str, features: Iterable[str], place: int, parts: Floats) -> dict[Variable, Floats]:
    """The `parts` [..., feature] in one place of an assembly, as a formula takes them."""
    return {Variable(component, feature, place): parts[..., f] for f, feature in enumerate(features)}


def stock_of(component: str, quantity: int, features: Iterable[str], parts: Floats) -> Stock:
    """Made-up `parts` [part, feature], which stand for no part in a file."""
    ones = np.broadcast_to(np.int64(1), len(parts))
    return Stock(component, quantity, tuple(features), parts, parts, ones, ones)


@cache
def scenario_order(slot: int, place: int, scenarios: int) -> Ints:
    """`slot` counts the places of all components, and `place` those of its own."""
    return np.random.default_rng(slot).permutation(scenarios) if place else np.arange(scenarios)
